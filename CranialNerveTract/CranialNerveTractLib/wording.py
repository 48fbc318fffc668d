"""The core's names, as the user reads them."""

STATUS = {
    "reconstructed": "Reconstructed: the scan supports every segment.",
    "partial": "Partly reconstructed: the scan does not support all of the nerve.",
    "not_reconstructed": "Not reconstructed: the scan supports no segment.",
}


def readable(name: str) -> str:
    words = ["LGN" if word == "lgn" else word for word in name.split("_")]
    return " ".join([words[0][:1].upper() + words[0][1:], *words[1:]])
