"""Prints the occurrences that recurring-ical-events finds in the calendar on stdin, between two UTC dates."""

import json
import os
import sys
from datetime import datetime, timezone
from zoneinfo import ZoneInfo

import icalendar
import recurring_ical_events


def written(time):
    if not isinstance(time, datetime):
        return time.isoformat()
    zoned = time if time.tzinfo else time.replace(tzinfo=ZoneInfo(os.environ["TZ"]))
    return zoned.astimezone(timezone.utc).strftime("%Y-%m-%dT%H:%M:%SZ")


calendar = icalendar.Calendar.from_ical(sys.stdin.read())
start, end = (datetime.fromisoformat(day).replace(tzinfo=timezone.utc) for day in sys.argv[1:])
events = recurring_ical_events.of(calendar).between(start, end)
json.dump([{"title": event["SUMMARY"], "startsAt": written(event.start), "endsAt": written(event.end)} for event in events], sys.stdout)
