"""Lu et al. (2013), figure 11: the ISNR of SNMF2D with and without the filter bank."""

from .lab import Lab, Row, difference, mean, table, values
from .material import Material

# What the bank gains in the paper, in dB.
PUBLISHED = {"flute": 3.4, "bass": 1.5, "drums": 0.2, "all": 1.8}


def run(lab: Lab, material: Material) -> str:
    partners = {name: material.instrument(name) for name in ("flute", "bass")}
    partners["drums"] = material.pool("drums")
    sets = {
        name: [lab.mix(name, [material.pool("speech"), partner], "--seconds 2.5 --rate 16000", 20)]
        for name, partner in partners.items()
    }
    sets["all"] = [mixed for (mixed,) in sets.values()]
    rows: list[list[str | float]] = []
    for name, published in PUBLISHED.items():
        rows.append([name, f"{published:+}"])
        for divergence in ("euclidean", "kl"):
            scores: list[list[Row]] = []
            for method in ("snmf2d", "subband-snmf2d"):
                scores.append([])
                for mixed in sets[name]:
                    lab.separate(
                        mixed, f"--method {method} --preset paper --divergence {divergence}"
                    )
                    scores[-1] += lab.score(mixed, "--taps 1")
            plain, bank = scores
            rows[-1] += [
                mean(plain, "isnr"),
                mean(bank, "isnr"),
                difference(values(bank, "isnr"), values(plain, "isnr")),
            ]
    columns = ["with the bank", "gain"]
    return table(["Speech and", "paper's gain", "least squares", *columns, "KL", *columns], rows)
