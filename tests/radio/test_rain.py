import numpy as np
import pytest
from helpers import published_rows

from leo_gym.radio.rain import rain_attenuation_db, rain_coefficients


def test_k_and_alpha_at_20_ghz():
    assert rain_coefficients(20) == pytest.approx((0.093877, 1.019878), abs=1e-6)


@pytest.mark.parametrize(
    ("latitude_deg", "rate_mm_h", "height_km", "expected_db"),
    [(51.5, 26.48, 2.453, [0.28, 0.95, 1.52, 3.97]), (25.78, 78.3, 4.569, [1.14, 3.51, 5.73, 13.91])],
    ids=["London", "Miami"],
)
def test_two_climates(latitude_deg, rate_mm_h, height_km, expected_db):
    db_per_km = 0.093877 * rate_mm_h**1.019878
    found = rain_attenuation_db(np.array([5, 1, 0.5, 0.1]), 35, latitude_deg, db_per_km, height_km, 20)
    np.testing.assert_allclose(found, expected_db, atol=0.006)


def test_the_validation_examples_of_itu():
    rows = [{name: float(value) for name, value in row.items()} for row in published_rows("itu_rain.csv")]
    assert len(rows) == 64
    for row in rows:
        frequency_ghz, elevation_deg = row["frequency_ghz"], row["elevation_deg"]
        k, alpha = rain_coefficients(frequency_ghz, elevation_deg, row["tilt_deg"])
        rain = k * row["r001_mm_h"] ** alpha, row["slant_km"] * np.sin(np.radians(elevation_deg))
        found = rain_attenuation_db(row["percent"], elevation_deg, row["lat_deg"], *rain, frequency_ghz)
        assert found == pytest.approx(row["rain_db"], rel=1e-6), row
