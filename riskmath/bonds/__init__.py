"""The prices, yields and risk of bonds with a fixed coupon."""
