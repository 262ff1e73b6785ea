import pytest

from tests.support.alerting import Site


@pytest.fixture
def make_site(tmp_path):
    made = []

    def make(*arguments):
        made.append(Site(tmp_path / f"site{len(made)}", *arguments))
        return made[-1]

    yield make
    for site in made:
        site.installation.close()
