import pytest

from calc.errors import RecordError
from calc.inputs.records import from_record, parse_row, to_record

BOND = {"new": 1, "old": 4, "price": 95, "coupon": 8, "years": 3}


def action(name, **terms):
    return parse_row("actions", {"ex_date": "2024-03-01", "instrument": "A", "type": name} | terms)


@pytest.mark.parametrize(
    ("typed", "nearest"),
    [
        ("divident", "dividend"),
        ("Spinoff", "spin_off"),
        ("nationalization", "nationalisation"),
        ("SPLIT", "split"),
    ],
)
def test_unknown_type_names_the_nearest(typed, nearest):
    with pytest.raises(RecordError, match=f"is not a type of action. The nearest is {nearest}$"):
        action(typed)


@pytest.mark.parametrize(
    ("name", "terms", "message"),
    [
        ("dividend", {}, "dividend needs amount: amount is the cash per share"),
        ("bonus_dividend", {"new": 1, "old": 2}, "use the type bonus_issue"),
        ("split", {"new": 2}, "split needs old: new shares replace old shares"),
        ("rights", {"new": 1, "old": 4}, "rights needs price"),
        ("spin_off", {"new": 1, "old": 2}, "spin_off needs other"),
        ("spin_off", {"new": 1, "old": 2, "other": "A"}, "other is the instrument itself"),
        ("takeover", {"new": 1, "old": 2}, "takeover needs other"),
        ("takeover", {"new": 1, "old": 2, "other": "B", "election": "yes"}, "needs the cash amount"),
        ("takeover", {"remaining_free_float": 20}, "write 15% as 0.15"),
        ("buyback", {"new": 10, "old": 1, "price": 5}, "new must be below old"),
        ("reverse_split", {"new": 10, "old": 1}, "Swap them"),
        ("rights", {"new": 1, "old": 4, "price": 1, "underwritten": "maybe"}, "neither true nor false"),
        (
            "rights",
            {"new": 1, "old": 4, "price": 1, "listing_date": "2024-02-01"},
            "must not be before ex_date",
        ),
        ("bond_rights", BOND | {"discount_rate": 5}, "discount_rate: 5 is not .* write 5% as 0.05"),
        ("warrant_rights", BOND | {"discount_rate": "0.05"}, "needs strike and option_shares and zero_rate"),
        ("dividend_correction", {"amount": 1, "original_date": "2024-03-01"}, "must be before ex_date"),
        ("dividend_cancellation", {}, "needs original_date"),
        ("listing_change", {}, "needs exchange"),
        ("call", {}, "call needs price"),
        ("call", {"new": 1, "old": 1, "other": "B"}, "call needs price"),
        ("cancel", {}, "id names the action to withdraw"),
    ],
)
def test_bad_terms_are_refused_with_the_remedy(name, terms, message):
    with pytest.raises(RecordError, match=message):
        action(name, **terms)


@pytest.mark.parametrize(("text", "flag"), [("Y", True), ("TRUE", True), ("n", False), (0, False)])
def test_a_term_takes_the_spellings_of_true_and_false_that_an_attribute_takes(text, flag):
    assert action("rights", new=1, old=4, price=1, underwritten=text).flag("underwritten") is flag


def test_price_of_zero_is_a_term_and_other_columns_are_kept():
    row = action("rights", new=1, old=4, price=0, underwritten=True, vendor_note="free")
    assert (row.price, row.flag("underwritten"), row.terms["vendor_note"]) == (0, True, "free")
    assert from_record(to_record(row)) == row
