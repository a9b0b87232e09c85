import pytest

from scancp._plots.names import short_names


@pytest.mark.parametrize(
    ("form", "telling"),
    [
        ("plant-north/line-{1}/compressor discharge pressure [bar]", ["line-{1}/"]),
        ("PlantNorthLine{1}CompressorDischargePressure", ["Line{1}"]),
        ("the works of {0}/hall/compressor/stage {1}/discharge pressure", ["{0}", "{1}"]),
    ],
)
def test_long_names_keep_what_tells_them_apart(form, telling):
    parts = {form.format(site, line): (site, line) for site in ("Oslo", "Bergen") for line in range(12)}
    labels = short_names(parts, 24)
    assert len(set(labels.values())) == len(parts)
    for name, label in labels.items():
        assert len(label) <= 24
        assert all(each.format(*parts[name]) in label for each in telling)


def test_short_names_stay_whole_and_no_two_labels_are_alike():
    labels = short_names(["pump", "x" * 50, "x" * 51], 10)
    assert labels["pump"] == "pump"
    assert len(set(labels.values())) == 3
