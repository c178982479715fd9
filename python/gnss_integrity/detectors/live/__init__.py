"""Each detector as it runs on the conditioner's intervals: evidence for a CUSUM."""
