"""The public test vectors of RFC 6962, RFC 8785 and C2SP."""

import json
from base64 import b64decode
from pathlib import Path

import pytest
import rfc8785

from measurements.ledger import canonical
from measurements.ledger.merkle import Frontier, split_hashes
from measurements.ledger.notes import NoteError, PublicKey
from measurements.ledger.proofs import verify_consistency, verify_inclusion

VECTORS = Path(__file__).parents[4] / "shared" / "vectors"

pytestmark = pytest.mark.skipif(not VECTORS.is_dir(), reason="The public test vectors are not in ../shared")


def vectors(name):
    return json.loads((VECTORS / name).read_bytes())


def hashes(case, *names):
    return [b64decode(each) for each in case["proof"] or ()], *(b64decode(case[name]) for name in names)


def test_the_tree_has_the_published_nodes_and_roots():
    published, tree, levels = vectors("rfc6962/tree.json"), Frontier(), {}
    roots = [tree.root().hex()]
    for leaf in published["leaf_inputs"]:
        for level, node in enumerate(split_hashes(tree.append(bytes.fromhex(leaf)))):
            levels.setdefault(level, []).append(node.hex())
        roots.append(tree.root().hex())
    assert roots == published["roots_by_size"]
    assert list(levels.values()) == published["node_hashes_by_level"]


def test_exactly_the_sound_inclusion_proofs_hold():
    cases = vectors("rfc6962/inclusion.json")
    for case in cases:
        proof, leaf, root = hashes(case, "leafHash", "root")
        assert verify_inclusion(leaf, case["leafIdx"], case["treeSize"], proof, root) != case["wantErr"], case
    assert len(cases) == 98


def test_exactly_the_sound_consistency_proofs_hold():
    cases = vectors("rfc6962/consistency.json")
    for case in cases:
        holds = verify_consistency(case["size1"], case["size2"], *hashes(case, "root1", "root2"))
        assert holds != case["wantErr"], case
    assert len(cases) == 98


def test_the_published_note_verifies_until_it_is_changed():
    published = vectors("c2sp/signed-note.json")
    key = PublicKey.parse(published["vkey"])
    assert key.vkey == published["vkey"]
    assert key.signed(published["note"])
    with pytest.raises(NoteError, match="does not match"):
        key.signed(published["note"].replace("example message", "example massage"))


def json_vector(name):
    return vectors(f"rfc8785/input/{name}.json"), (VECTORS / f"rfc8785/output/{name}.json").read_bytes()


@pytest.mark.parametrize("name", ["arrays", "french", "unicode"])
def test_json_is_written_as_published(name):
    value, published = json_vector(name)
    assert canonical.encode(value) == published


@pytest.mark.parametrize("name", ["structures", "values", "weird"])
def test_floats_and_odd_keys_are_kept_off_the_ledger_and_the_rest_is_written_as_published(name):
    value, published = json_vector(name)
    with pytest.raises(TypeError):
        canonical.check(value)
    allowed = {key: item for key, item in json.loads(published).items() if key.isascii() and key != "numbers"}
    for key, item in allowed.items():
        assert canonical.encode({key: item})[1:-1] in published
    assert len(allowed) > 1


@pytest.mark.parametrize("name", ["arrays", "french", "structures", "unicode", "values", "weird"])
def test_the_reference_that_the_ledger_is_tested_against_writes_every_vector(name):
    value, published = json_vector(name)
    assert rfc8785.dumps(value) == published
