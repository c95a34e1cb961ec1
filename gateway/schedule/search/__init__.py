"""The pricing problem: finding light covers, many at once, by GA-TS."""
