"""The groups whose meaning d2fm knows. A series may have any other."""

from enum import StrEnum


class Group(StrEnum):
    ACCOUNTS = "National accounts"
    OUTPUT = "Output and income"
    CONSUMPTION = "Consumption and orders"
    LABOR = "Labor"
    HOUSING = "Housing"
    TRADE = "Trade"
    SURVEYS = "Surveys"
    PUBLIC_FINANCE = "Public finance"
    COMMODITIES = "Commodities"
    RATES = "Interest and exchange rates"
    STOCK_MARKET = "Stock market"
    PRICES = "Prices"
    WAGES = "Wages"
    MONEY = "Money and credit"
    OTHER = "Other"


NOMINAL = frozenset({Group.PRICES, Group.WAGES, Group.MONEY})
