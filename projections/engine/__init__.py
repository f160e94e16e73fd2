"""The fold of facts over months, with the findings and deadlines that rules hand to it. It knows no clause."""
