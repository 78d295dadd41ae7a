"""Projects on a real portal that start no more runs than a test wants."""


def keep_automatic(api, project, *methods):
    """Have only these methods run by themselves. `api` is an httpx client under /api/v1/."""
    presets = api.get("presets/", params={"project": project, "automatic": True})
    for preset in presets.json()["results"]:
        if preset["method"] not in methods:
            api.patch(f"presets/{preset['id']}/", json={"automatic": False}).raise_for_status()


def new_study(client, name, *, automatic=()):
    """Return a new project of a `Client`, in which only the given methods run by themselves."""
    project = client.project(name, create=True)
    keep_automatic(client._connection.http, project, *automatic)
    return project
