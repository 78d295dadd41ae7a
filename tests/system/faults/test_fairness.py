"""Who is served next by real workers."""

from letheon_client import Client
from tests.portal_process import wait_for

COLLEAGUE = """
from letheon_portal.accounts.models import User
from letheon_portal.accounts.tokens import create_token
from letheon_portal.projects.models import Project
user = User.objects.create(email="colleague@example.org")
Project.objects.get().memberships.create(user=user, role="analyst")
print(create_token(user, name="Tests", days=1)[1])
"""


def test_a_batch_of_200_runs_holds_up_another_user_for_one_job_at_most(lab):
    with Client(lab.url, token=lab.shell(COLLEAGUE)) as colleague, lab.fault("computed", "wait"):
        batch = [lab.submit(max_artefact=number / 1000 + 0.5) for number in range(200)]
        wait_for(lambda: len(lab.strikes()) == 2, "both processes to be at work")
        single = lab.submit(colleague)
    lab.assert_one_right_result(single)
    assert set(lab.client.wait(lab.project).status) == {"done"}
    order = lab.sql(
        "SELECT target::text FROM jobs_job WHERE target = ANY(%s::uuid[]) ORDER BY started_at",
        [*batch, single],
    )
    # Two were running already. The other process may begin one more in the same instant.
    assert len(order) == 201
    assert order.index((single,)) in (2, 3)
