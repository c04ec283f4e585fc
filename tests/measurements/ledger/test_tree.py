from measurements.ledger import tree
from measurements.ledger.appending import log_event
from measurements.ledger.merkle import leaf_hash
from measurements.ledger.models import Entry
from measurements.ledger.proofs import verify_consistency, verify_inclusion
from tests.measurements.ledger.reference import path_of, root_of, subproof_of


def leaves(count):
    for _ in range(count):
        log_event("user.logged_in", {"user": "someone"}, actor=None)
    return [bytes(each) for each in Entry.objects.order_by("index").values_list("envelope", flat=True)]


def spoiled(proof):
    yield [*proof, bytes(32)]
    for position in range(len(proof)):
        yield proof[:position] + proof[position + 1 :]
        yield [*proof[:position], bytes(32), *proof[position + 1 :]]


def test_every_proof_is_the_one_that_the_rfc_defines_and_fails_when_spoiled(db):
    every = leaves(21)
    assert tree.root_at(0) == root_of([])
    for size in range(1, len(every) + 1):
        root = tree.root_at(size)
        assert root == root_of(every[:size])
        for index, proof in tree.inclusion_proofs(range(size), size).items():
            leaf = leaf_hash(every[index])
            assert proof == path_of(index, every[:size])
            assert verify_inclusion(leaf, index, size, proof, root)
            assert not verify_inclusion(leaf, index ^ 1, size, proof, root)
            assert not any(verify_inclusion(leaf, index, size, bad, root) for bad in spoiled(proof))
        for old in range(1, size + 1):
            proof, old_root = tree.consistency_proof(old, size), root_of(every[:old])
            assert proof == subproof_of(old, every[:size])
            assert verify_consistency(old, size, proof, old_root, root)
            assert not verify_consistency(old, size, proof, bytes(32), root)
            assert not any(verify_consistency(old, size, bad, old_root, root) for bad in spoiled(proof))


def test_a_proof_reads_a_logarithmic_number_of_entries_in_one_query(db, django_assert_num_queries):
    leaves(127)
    with django_assert_num_queries(1) as asked:
        tree.inclusion_proof(40, 127)
    assert asked.captured_queries[0]["sql"].partition("ANY")[2].count(",") < 2 * 7
