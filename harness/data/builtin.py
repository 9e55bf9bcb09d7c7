"""The two regions that ship with the harness."""

import datetime as dt

import numpy as np

from harness.data.region import ROAD_FACTOR, Note, Region

# County, population, latitude, longitude, cumulative cases the day before the start and on it.
_MASSACHUSETTS = (
    ("Barnstable", 212_990, 41.73, -70.29, 5, 9),
    ("Berkshire", 124_944, 42.37, -73.21, 18, 20),
    ("Bristol", 565_217, 41.79, -71.11, 6, 6),
    ("Essex", 789_034, 42.67, -70.95, 19, 29),
    ("Franklin", 70_180, 42.58, -72.59, 1, 1),
    ("Hampden", 466_372, 42.13, -72.63, 3, 3),
    ("Hampshire", 160_830, 42.34, -72.66, 1, 2),
    ("Middlesex", 1_611_699, 42.49, -71.39, 119, 144),
    ("Norfolk", 706_775, 42.16, -71.21, 52, 64),
    ("Plymouth", 521_202, 41.94, -70.81, 5, 11),
    ("Suffolk", 803_907, 42.33, -71.08, 72, 86),
    ("Worcester", 830_622, 42.35, -71.90, 14, 19),
)
_HUBEI = (
    ("Enshi", 3_380_000, 30.28, 109.49, 105, 111),
    ("Ezhou", 1_080_000, 30.40, 114.90, 278, 306),
    ("Huanggang", 6_330_000, 30.46, 114.88, 1002, 1246),
    ("Huangshi", 2_470_000, 30.21, 115.05, 252, 334),
    ("Jingmen", 2_900_000, 31.04, 112.21, 329, 345),
    ("Jingzhou", 5_590_000, 30.34, 112.25, 333, 499),
    ("Qianjiang", 970_000, 30.41, 112.91, 35, 35),
    ("Shennongjia", 80_000, 31.74, 110.68, 7, 7),
    ("Shiyan", 3_410_000, 32.64, 110.80, 212, 256),
    ("Suizhou", 2_220_000, 31.70, 113.39, 384, 458),
    ("Tianmen", 1_270_000, 30.67, 113.17, 99, 115),
    ("Wuhan", 11_080_000, 30.60, 114.31, 4109, 5142),
    ("Xiangyang", 5_670_000, 32.01, 112.13, 441, 548),
    ("Xianning", 2_540_000, 29.85, 114.33, 246, 296),
    ("Xiantao", 1_140_000, 30.33, 113.45, 140, 169),
    ("Xiaogan", 4_920_000, 30.93, 113.92, 749, 918),
    ("Yichang", 4_140_000, 30.70, 111.29, 353, 392),
)
# Rows, start, min_distance, credit. Ezhou and Huanggang are 8.5 miles apart by road, and
# closer than that by their coordinates.
_REGIONS = {
    "massachusetts": (
        _MASSACHUSETTS,
        dt.date(2020, 3, 20),
        0.0,
        "Populations: US Census Bureau, 2019. Cases: JHU CSSE.",
    ),
    "hubei": (
        _HUBEI,
        dt.date(2020, 2, 2),
        8.5,
        "Figures: China's National Health Commission, as reported by Huang, Ke and Jin.",
    ),
}
BUILTIN_REGIONS = tuple(_REGIONS)


def builtin_region(name: str) -> Region:
    rows, start, min_distance, credit = _REGIONS[name]
    figures = np.array([row[1:] for row in rows], dtype=float)
    population, latitude, longitude, before, by_start = figures.T.copy()
    return Region(
        counties=tuple(row[0] for row in rows),
        population=population,
        first_date=start,
        new_cases=(by_start - before)[None, :],
        earlier_cases=before,
        start=start,
        coordinates=np.column_stack([latitude, longitude]),
        min_distance=min_distance,
        notes=(
            Note(f"Built-in region {name}. {credit}"),
            Note(f"Distances are {ROAD_FACTOR} times the straight line between coordinates."),
        ),
    )
