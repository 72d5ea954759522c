import pytest


@pytest.fixture
def write(tmp_path):
    """Write a small file. In text, " / " ends a line."""

    def write(name, content):
        path = tmp_path / name
        if isinstance(content, str):
            content = (content.replace(" / ", "\n") + "\n").encode()
        path.write_bytes(content)
        return path

    return write


@pytest.fixture
def genotypes(write):
    return write("g.csv", "id,m1,m2,m3 / a,A,B,H / b,B,B,A / c,H,A,- / d,A,A,B")


@pytest.fixture
def phenotype(write):
    return write("p.csv", "id,height / a,1.5 / b,2.5 / c,4.25 / d,3")
