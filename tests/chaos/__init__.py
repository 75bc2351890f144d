"""The fault campaign. See docs/fault-campaign.md."""
