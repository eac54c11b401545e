import pytest

from lmm.core.errors import InputError, redact
from lmm.storage.location import Location, StorageError, write_all

CONNECTION = "LMM_STORAGE_CONNECTION_STRING"


@pytest.fixture(params=["disk", "blob"])
def folder(request, tmp_path):
    if request.param == "disk":
        return Location(str(tmp_path)) / "déjà [1] #2 100%"
    return Location(request.getfixturevalue("container")) / "déjà vu 100%"


def test_blob_names_that_would_be_cut_short_are_refused(container):
    with pytest.raises(InputError, match="must not hold #"):
        Location(f"{container}/run#2/file").write(b"")


def test_disk_and_blob_storage_behave_alike(folder):
    assert (folder.files(), folder.children(), (folder / "a.json").read_json()) == ({}, [], None)
    assert folder.sizes() == {}
    (folder / "sub/t_1.nc").write(b"0123456789")
    (folder / "a.json").write_json({"é": 1})
    assert (folder / "sub/t_1.nc").read(2, 5) == b"234"
    assert (folder / "a.json").read_json() == {"é": 1}
    assert folder.files()["sub/t_1.nc"]["size"] == 10
    Location(f"{folder}-beside/other").write(b"1")
    assert folder.sizes() == {"a.json": len((folder / "a.json").read()), "sub/t_1.nc": 10}
    assert (folder / "sub/t_1.nc").read_into(buffers := [memoryview(bytearray(n)) for n in (2, 3)], 4)
    assert list(map(bytes, buffers)) == [b"45", b"678"]
    assert not (folder / "sub/t_1.nc").read_into(buffers, 6)
    assert folder.children() == ["a.json", "sub"]
    assert (folder / "sub/t_*.nc").matches() == [folder / "sub/t_1.nc"]
    folder.remove_folder()
    assert folder.files() == {}


@pytest.mark.parametrize(
    ("variables", "url", "expected"),
    [
        (
            {"AZURE_STORAGE_ACCOUNT_NAME": "mine"},
            "abfs://lmm/out",
            "abfs://lmm@mine.dfs.core.windows.net/out",
        ),
        (
            {CONNECTION: "AccountName=mine;AccountKey=hush"},
            "az://lmm",
            "abfs://lmm@mine.dfs.core.windows.net",
        ),
        (
            {CONNECTION: "BlobEndpoint=https://mine.blob.core.windows.net;SharedAccessSignature=hush"},
            "abfs://lmm/out",
            "abfs://lmm@mine.dfs.core.windows.net/out",
        ),
        (
            {"AZURE_STORAGE_ACCOUNT_NAME": "mine"},
            "abfs://lmm@yours.blob.core.windows.net/out",
            "abfs://lmm@yours.dfs.core.windows.net/out",
        ),
        ({}, "abfs://lmm/out", "abfs://lmm/out"),
        ({"AZURE_STORAGE_ACCOUNT_NAME": "mine"}, "/data/out", "/data/out"),
    ],
)
def test_a_url_for_another_machine_names_the_account(monkeypatch, variables, url, expected):
    monkeypatch.delenv(CONNECTION, raising=False)
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert Location(url).with_account().url == expected


def test_a_url_without_an_account_says_how_to_name_one(monkeypatch):
    monkeypatch.delenv("LMM_STORAGE_CONNECTION_STRING", raising=False)
    with pytest.raises(InputError, match="LMM_STORAGE_CONNECTION_STRING"):
        Location("abfs://results/run").read()


def test_a_wrong_key_is_reported_and_not_repeated(services, container, monkeypatch):
    wrong = services.azurite.connection_string().replace(services.azurite.key, "aHVzaGh1c2g=")
    monkeypatch.setenv("LMM_STORAGE_CONNECTION_STRING", wrong)
    with pytest.raises(StorageError, match="Check the credential") as refusal:
        Location(f"{container}/file").write(b"")
    with pytest.raises(StorageError, match="Cannot list.*Check the credential"):
        Location(container).sizes()
    assert "aHVzaGh1c2g" not in str(refusal.value)


@pytest.mark.parametrize(
    "text", ["https://a/b?sv=1&sig=hush%3D&se=2", "AccountKey=hush==;x", "https://me:hush@host/"]
)
def test_secrets_are_redacted(text):
    assert "hush" not in redact(text)


def test_writers_that_race_to_make_a_container_all_succeed(container):
    folder = Location(container)
    write_all({folder / str(number): b"x" for number in range(8)})
    assert sorted(folder.files()) == list("01234567")


def test_a_stream_is_written_whole_or_not_at_all(folder):
    def broken():
        yield b"new"
        raise InputError("a later part is wrong")

    (file := folder / "table.csv").write_stream(iter([b"a,", b"", b"b"]))
    with pytest.raises(InputError, match="a later part"):
        file.write_stream(broken())
    assert (file.read(), list(folder.files())) == (b"a,b", ["table.csv"])
    file.write_stream([b"c"])
    assert file.read() == b"c"
