"""Finds FORM's answer and judges it. Every method that needs a design point calls `assess.assess_form`."""
