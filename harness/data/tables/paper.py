"""`paper:` paths: the data files that Huang, Ke and Jin published with their paper."""

import os
from pathlib import Path

from harness.errors import InputError, did_you_mean

PREFIX = "paper:"
BASE_URL = (
    "https://raw.githubusercontent.com/ZhengTracyKe/COVID-Screening/"
    "5c78c0a108ddf4886f52788d1e9235d2f885d7b9/Data/"
)
SHA256 = {
    "Hubei_dridis_network.csv": (
        "da17482b13385eea157f30c2b600d7165c1eacdaf8224d2998c5beab495df033"
    ),
    "Hubei_infection.csv": ("d04a33de8936952b5bab998db5afef950840149b1f85435d5b1bc767c1ad7646"),
    "Hubei_locations.csv": ("5b591a3308cd7a5c8fd41b550ab736bdf0bae477ffffcac54942dd13db67ce77"),
    "Hubei_population.csv": ("40c142aff8d06ed1a9426aaf4cfa9c92757c24bc08dbf4fa59ef2078f23b4437"),
    "Massachusetts_drive_time.csv": (
        "99ca318b2084421dafb1cb08bff84cfe94a6a50ffb05261e874d0f71d0a100a3"
    ),
    "Massachusetts_infection.csv": (
        "4d3e828b5a3c98361f32aa1a2e8e872dbc54efb817dc2a196f59a4845350e9d9"
    ),
    "US_comfirmed/California_comfirmed.csv": (
        "8dae08fc94b0b68d394de376f00e22cf9dca68fd63be4674b2d91ff6a21b8357"
    ),
    "US_comfirmed/Massachusetts_comfirmed.csv": (
        "c358ced9f5e409fb428c7378e7ae8c6b03fef831c254fe8cc6e998975fffa99e"
    ),
    "US_comfirmed/Pennsylvania_comfirmed.csv": (
        "5fa11ab76c9162aaa143d16634eaa15b04b5f148c070584be9db072f02fd5128"
    ),
    "US_comfirmed/Texas_comfirmed.csv": (
        "e95def610a6f376d48beac5e5cd8a037c23eee0aff65b38f0e8bf91feba701f3"
    ),
    "US_distance_matrix/Alaska_distance.csv": (
        "831ba1e38cc01a3bf373b88214cd2a130ad7b823c7b57ba2196611f80344f833"
    ),
    "US_distance_matrix/California_distance.csv": (
        "268994190ce6d9de6c0ce63c0c8f5ffddb01a16e93370a5064ec1064235beef7"
    ),
    "US_distance_matrix/Massachusetts_distance.csv": (
        "7a9ff89254ce85ec7b37a80fae7001957403d77c7cab1ca942d006ec52e8b3b7"
    ),
    "US_distance_matrix/Pennsylvania_distance.csv": (
        "b2a49a5d3c3cc143969c88aebb4a214aaf925972bee00a7bbd4da3b498d64c6e"
    ),
    "US_distance_matrix/Texas_distance.csv": (
        "f07fabf92348a960a35cf4046a1d47660b84001082966f902b010f2828fc1eb1"
    ),
    "US_information/California_population.csv": (
        "226abf0be1888efa4c85d467bdc57e4f276c2370daa8f9e0c8bd53e11a612b80"
    ),
    "US_information/Massachusetts_population.csv": (
        "2d12efa6558e162417b554b4a89e9abc9b42da53e42378077e088b32fd4c986a"
    ),
    "US_information/Pennsylvania_population.csv": (
        "12bf810281e5f261ae7fd6f0dba5ed989ceb46cff28839729e154e52447c7f5e"
    ),
    "csse_covid_19_time_series_0721/time_series_covid19_confirmed_US.csv": (
        "07b8c752c2ea8ae93b34dc7bc2ff5247e7b7b91add2746d173dae480e91fda21"
    ),
    "csse_covid_19_time_series_0721/time_series_covid19_deaths_US.csv": (
        "72f8fa763ad9dc6f68c0bb7b6421d7e1ca7a0cf77292687cc234411a2fcb9bcb"
    ),
}


def paper_file(name: str) -> Path:
    """The file in `$SHCR_DATA/paper` if that variable is set, or else a checked download."""
    folder = os.environ.get("SHCR_DATA")
    if folder and (local := Path(folder, "paper", name)).is_file():
        return local
    if name not in SHA256:
        raise InputError(
            f"{PREFIX}{name}: not one of the paper's files. {did_you_mean(name, SHA256)}"
        )
    if folder:
        raise InputError(
            f"{PREFIX}{name}: SHCR_DATA is set, but {local} does not exist. "
            f"Save {BASE_URL}{name} there, or unset SHCR_DATA to have it downloaded."
        )
    return _download(name)


def _download(name: str) -> Path:
    import pooch

    cache = Path(pooch.os_cache("shcr-harness"), "paper")
    store = pooch.Pooch(cache, BASE_URL, registry=SHA256)
    try:
        return Path(store.fetch(name, downloader=pooch.HTTPDownloader(timeout=20)))
    except OSError as error:
        cause = f"could not be downloaded ({type(error).__name__})"
    except ValueError:
        cause = "was downloaded, but its SHA-256 hash is not that of the published file"
    raise InputError(
        f"{PREFIX}{name}: {cause}. Save {BASE_URL}{name} as {cache / name}, and do the same for "
        f"the scenario's other {PREFIX} files. Or keep them in DIR/paper and set SHCR_DATA=DIR."
    )
