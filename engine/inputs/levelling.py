"""The campaign's levelling table."""

from datetime import datetime

from ..core.errors import InputError
from ..formats.reflector_tables import read_levelling
from .campaign import Campaign
from .site import Site

Levelling = dict[str, list[tuple[datetime, float]]]


def open_levelling(campaign: Campaign, site: Site | None, notes: list[str] | None = None) -> Levelling:
    """Without a site, its ids are not checked."""
    levelling = read_levelling(campaign.levelling, notes) if campaign.levelling else {}
    if levelling and site and not levelling.keys() & {reflector.id for reflector in site.reflectors}:
        raise InputError(
            f"{campaign.levelling} names none of the campaign's reflectors. Use the same ids in both tables."
        )
    return levelling
