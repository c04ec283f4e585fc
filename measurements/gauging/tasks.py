from celery import shared_task

from measurements.gauging import results


@shared_task(name="gauging.compute_results")
def compute_results() -> None:
    """Sent after each gauging, and by the scheduler as the sweep: it takes whatever is pending."""
    results.compute_pending()
