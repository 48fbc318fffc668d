"""What the benchmarks print, in the form that `validate` writes into the manual."""


def print_table(header, rows):
    """Each row is printed as soon as it is measured."""
    print("|", " | ".join(header), "|\n" + "|---" * len(header) + "|")
    for row in rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)
    print()


def span(values, digits=1):
    low, high = (f"{one:.{digits}f}" for one in (min(values), max(values)))
    return low if low == high else f"{low} to {high}"


def joined(values, digits=2):
    return " / ".join(f"{one:.{digits}f}" for one in values)
