"""What `q` finds, in the spellings that people type."""
from .support import TestCase

STREETS = """id,name,number,zip,lat,lon
miller,Miller's Lane,,,1,1
baker,Bakers Yard,,,1,1
kaena,Kaʻena Point,,,1,1
aquila,L'Aquila,,,1,1
umlaut,Münster,,,1,1
digraph,Muenster,,,1,1
kerman,کرمان ۱۲,,,1,1
school,مدرسة علي,,,1,1
half,نجف\u200cآباد,,,1,1
spaced,نجف آباد,,,1,1
mill,Mill Street,17,10011,1,1
"""

FOUND = {
    "millers lane": ["miller"],
    "miller lane": ["miller"],
    "baker's yard": ["baker"],
    "ka'ena": ["kaena"],
    "aquila": ["aquila"],
    "muenster": ["digraph", "umlaut"],
    "münster": ["digraph", "umlaut"],
    "munster": ["umlaut"],
    "كرمان": ["kerman"],
    "مدرسه": ["school"],
    "على": ["school"],
    "نجف آباد": ["half", "spaced"],
    "نجف\u200cآباد": ["half", "spaced"],
    "نجفآباد": ["half"],
    "12": ["kerman"],
    "10011": ["mill"],
    "100*": ["mill"],
    "17 mill street": ["mill"],
    "18 mill street": [],
}

# What release 0.1 gives as `next` for the first of two points with this name.
NAME = "Müller's Kaʻena d´Ør کرمان ۱۲ 東京 ก๑ 17"
CURSORS_OF_0_1 = {
    "müller's": "AcABnngBnngBYSBDkcUrTg",
    "Kaʻena d´ør*": "AcABnngBnngBYT9ZJ3kQzQ",
    "کرمان ۱۲": "AcABnngBnngBYbp5yhtT1g",
    "東京* ก๑": "AcABnngBnngBYehN3pY-dw",
    "17 mul*": "AcABnngBnngBYWkJxDxk7A",
}


class Words(TestCase):
    def test_other_spellings_and_whole_numbers_are_found(self):
        daemon = self.serve()
        self.ok(daemon.post("/v1/c/points", STREETS, headers={"Content-Type": "text/csv"}))
        self.assertEqual(self.ok(daemon.get("/v1/c/points/mill"))["properties"]["zip"], 10011)
        for words, ids in FOUND.items():
            with self.subTest(words):
                # A listing checks each row; the other two read the postings.
                self.assertEqual(daemon.get("/v1/c/points", q=words).ids, ids)
                self.assertEqual(daemon.get("/v1/c/nearest", lat=0, lon=0, q=words).ids, ids)
                self.assertEqual(self.ok(daemon.get("/v1/c/count", q=words)), {"count": len(ids)})
        self.assert_store_is_sound()

    def test_cursors_of_release_0_1_stay_valid(self):
        daemon = self.serve()
        self.ok(daemon.post("/v1/c/points",
                            [{"id": name, "lat": 1, "lon": 1, "name": NAME} for name in "ab"]))
        for words, cursor in CURSORS_OF_0_1.items():
            with self.subTest(words):
                reply = daemon.get("/v1/c/radius", lat=1, lon=1, radius=10, limit=1, q=words,
                                   cursor=cursor)
                self.assertEqual(reply.ids, ["b"])

    def test_a_number_is_found_among_any_number_of_fields_in_bounded_steps(self):
        long_name = "n" * 70
        daemon = self.serve()
        self.ok(daemon.post("/v1/stock/points", [
            {"id": number, "lat": 1, "lon": 1, "name": f"shop {number}", long_name: number + 5000,
             "stock": {f"sku{number}": number % 7 + 10}} for number in range(2000)]))
        for query, count, leaders in [("q=12", 287, []), ("q=shop+12", 287, ["shop"]),
                                      ("q=12&q_fields=name", 1, ["12"]),
                                      ("q=1*&q_fields=stock.sku19", 1, ["1*"]),
                                      (f"q=5012&q_fields={long_name}", 1, ["5012"])]:
            reply = self.ok(daemon.get(f"/v1/stock/count?{query}&explain"))
            conditions = [each["condition"] for each in reply["plan"].get("conditions", [])]
            self.assertEqual((reply["count"], conditions), (count, leaders), query)

    def test_a_common_word_of_another_field_does_not_flood_a_prefix(self):
        daemon = self.serve()
        self.ok(daemon.post("/v1/c/points", [
            {"id": number, "lat": number % 80, "lon": number % 170, "name": f"sa{number}x",
             "kind": "sample" if number % 25 == 0 else "other", "note": f"n{number}"}
            for number in range(10_000)] + [
            {"id": f"w{number}", "lat": 1, "lon": 1, "name": f"samp{number}"}
            for number in range(5)]))
        reply = self.ok(daemon.get("/v1/c/count?q=sam*&q_fields=name&explain"))
        self.assertEqual(reply["count"], 5)
        self.assertLess(reply["plan"]["rows"], 200)

    def test_recent_rows_do_not_make_a_common_value_be_checked_row_by_row(self):
        daemon = self.serve()
        points = [{"id": number, "lat": number % 100 / 10, "lon": number // 100 / 10,
                   "kind": "town" if number % 5 else "city"} for number in range(40_000)]
        self.ok(daemon.post("/v1/c/points", points))
        self.ok(daemon.post("/v1/c/points", points[::2]))
        reply = self.ok(daemon.get("/v1/c/count?bbox=0,0,0.95,0.95&where=kind=town&explain"))
        self.assertEqual(reply["count"], 80)
        self.assertLess(reply["plan"]["checked"], 40)
