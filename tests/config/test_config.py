import pytest

from lmm.config.load import BUNDLED, load_config, parse_overrides
from lmm.config.regions import REGIONS
from lmm.core.errors import InputError
from lmm.core.places import Places
from lmm.demo.synthetic_archive import GLOBAL_LAT, GLOBAL_LON


@pytest.mark.parametrize(
    ("name", "shape"),
    [("uganda", (27, 24)), ("thesis-subset", (4, 4)), ("east-africa", (120, 96)), ("ghana", (28, 20))],
)
def test_named_regions_on_the_real_grid(name, shape):
    assert tuple(map(len, Places(GLOBAL_LAT, GLOBAL_LON).inside(REGIONS[name]))) == shape


@pytest.mark.parametrize("name", ["uganda", "east-africa", "quickstart"])
def test_bundled_configurations_write_below_the_current_folder(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert name in BUNDLED
    config = load_config(name)
    assert config.output == str(tmp_path / "runs" / name)
    assert load_config(config) == config


def test_paths_start_at_the_file_and_overrides_at_the_current_folder(tmp_path, monkeypatch):
    (tmp_path / "study").mkdir()
    (tmp_path / "study/job.yaml").write_text(
        "output: out\ncache: cache\nsource: {catalog: stac/catalog.json}"
    )
    monkeypatch.chdir(tmp_path)
    config = load_config("study/job.yaml", parse_overrides(["cache=2024"]))
    assert config.output == str(tmp_path / "study/out")
    assert config.source.catalog == str(tmp_path / "study/stac/catalog.json")
    assert config.cache == str(tmp_path / "2024")


def test_an_override_keeps_the_keys_beside_it():
    overrides = [
        "model.parameters.human_blood_index=0.6",
        "scenarios=SSP5-8.5",
        "years=2030",
        "cluster.workers=3",
    ]
    config = load_config("uganda", parse_overrides(overrides))
    assert (config.model.preset, config.model.parameters) == ("thesis", {"human_blood_index": 0.6})
    assert (config.scenarios, config.years, config.cluster.workers) == (["ssp585"], (2030, 2030), 3)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("senarios=[ssp126]", "Unknown key 'senarios'. Did you mean 'scenarios'"),
        ("source.catalogue=x", "Unknown key 'source.catalogue'. Did you mean 'catalog'"),
        ("ensemble.mian=x", "'ensemble.mian'. Did you mean 'main'"),
        ("cluster.worker=2", "'cluster.worker'. Did you mean 'workers'"),
        (
            "source={kind: files, datasets: [{model: a, scenario: b, temperature: {pth: x}}]}",
            "Did you mean 'path'",
        ),
        ("source={kind: files, datasets: [{model: a, scenario: b}]}", "a b needs 'temperature'"),
        ("source.kind=s3", "Unknown source.kind 's3'. Choose from: cil, files"),
        ("cluster={kind: kubernetes, workers: [9, 2]}", "'cluster.workers'.*a range such as"),
        ("cluster={kind: kubernetes, workers: 0}", "'cluster.workers'"),
        ("cluster={kind: kubernetes, namespace: My Space}", "'cluster.namespace'"),
        ("cluster.kind=existing", "'cluster.address' is missing"),
        ("model.parameters.human_blood_index=2", "'model.parameters.human_blood_index'"),
        ("model.parameters.survivl=craig", "Did you mean 'survival'"),
        ("model.name=lmm", "Unknown model.name 'lmm'"),
        ("region=ugnda", "Did you mean 'uganda'"),
        ("region={bbox: [35, -2, 29, 4]}", "'region.bbox'.*west, south, east, north"),
        ("region={bbox: [35, -2, 29]}", "'region.bbox'.*west, south, east, north"),
        ("years=[2099, 2015]", "'years'.*2099 is after 2015"),
        ("years=[2015, 2016, 2017]", r"'years'.*\[first, last\]"),
        ("scenarios=[ssp126, SSP1-2.6]", "listed twice"),
        ("ensemble.precipitation=null", "needs both"),
        ("ensemble.models=all", "'models' with matched"),
        ("season.seasons={wet: [0, 3]}", "season.seasons"),
        ("years", "key=value"),
        ("years=[1,", "not valid YAML"),
    ],
)
def test_bad_settings_name_their_key(override, message):
    with pytest.raises(InputError, match=message):
        load_config("uganda", parse_overrides([override]))


def test_a_url_with_a_token_is_refused_without_repeating_it():
    with pytest.raises(InputError, match="must not hold a token") as refusal:
        load_config({"output": "abfs://results/run?sv=1&sig=hush"})
    assert "hush" not in str(refusal.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_files_saved_on_windows(tmp_path, encoding):
    (tmp_path / "job.yaml").write_bytes("# Kigézi\r\nyears: [2020, 2030]\r\n".encode(encoding))
    assert load_config(tmp_path / "job.yaml").years == (2020, 2030)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (b"", "holds no settings"),
        (b"years: 2020\nyears: 2030", "line 2: the key 'years' is repeated"),
        (b"# \x81", "UTF-8"),
        (b"a: " + b"[" * 5000, "nests more than"),
        (b"a: &a [*a]", "more than"),
        (
            b"a0: &a0 [x, x]\n"
            + b"".join(b"a%d: &a%d [*a%d, *a%d]\n" % (n + 1, n + 1, n, n) for n in range(40)),
            "more than",
        ),
        (b"#" * 3_000_000, "over 2 MB"),
    ],
    ids=range(7),
)
def test_unreadable_files(tmp_path, text, message):
    (tmp_path / "job.yaml").write_bytes(text)
    with pytest.raises(InputError, match=message):
        load_config(tmp_path / "job.yaml")


@pytest.mark.parametrize("written", ["012", "1.10", "1_000"])
def test_a_sites_id_keeps_its_spelling(tmp_path, written):
    (file := tmp_path / "job.yaml").write_text(
        f"source: {{datasets: [{{temperature: {{path: a, site: {written}}}}}]}}"
    )
    assert load_config(file).source.datasets[0].temperature[0].site == written


def test_an_override_inside_a_short_form_keeps_its_choice():
    short = {"model": "lmm-2010", "alternatives": ["lmm-2004"], "cluster": "kubernetes"}
    inside = ("model.parameters.sporogonic_threshold", "alternatives.0.parameters.sporogonic_threshold")
    config = load_config(short, dict.fromkeys(inside, 17) | {"cluster.workers": 3})
    assert (config.model.name, config.alternatives[0].name, config.cluster.kind) == (
        "lmm-2010",
        "lmm-2004",
        "kubernetes",
    )
