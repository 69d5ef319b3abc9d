/* The list of records is a member with a conventional name, such as "features". Failing that, it is
 * the one array, at any depth, that holds a record with a position; a member of the object itself
 * beats one that lies deeper. An object that declares its own position is a record, whatever lists
 * are among its properties. One whose position is only inferred, and that has an empty list and no
 * id, is refused: it may be a search that found nothing and echoes its centre. */
#include "proto/import/json/list.h"

#include "proto/import/json/geometry.h"

enum { LIST_MAX_DEPTH = 16 };

enum list_rank { LIST_NONE, LIST_EMPTY, LIST_WITHOUT_POSITIONS, LIST_NESTED, LIST_MEMBER };

struct list_search {
    struct json_point_reader probe; /* with a job of its own, so that it leaves no notes */
    struct buffer path;
    enum list_rank rank;
    struct buffer *best;
    struct buffer tied; /* empty unless another list ranks as high */
};

static enum row_outcome probe(struct list_search *search, struct slice object) {
    struct import_row row;
    struct error ignored;
    return json_view_is_object(object) ? json_point_read(&search->probe, object, &row, &ignored)
                                       : ROW_NO_COORDINATES;
}

static enum list_rank rank_of(struct list_search *search, struct slice value, unsigned depth) {
    if (!slice_starts_with(value, SLICE("[{"))) {
        return slice_is(value, "[]") ? LIST_EMPTY : LIST_NONE;
    }
    struct slice element;
    for (struct json_items items = json_view_items(value);
         json_view_next_element(&items, &element);) {
        if (probe(search, element) != ROW_NO_COORDINATES) {
            return depth == 0 ? LIST_MEMBER : LIST_NESTED;
        }
    }
    return LIST_WITHOUT_POSITIONS;
}

static void search_lists(struct list_search *search, struct slice object, unsigned depth) {
    size_t parent_size = search->path.size;
    struct slice key;
    struct slice value;
    for (struct json_items items = json_view_items(object);
         json_view_next_member(&items, &key, &value);) {
        search->path.size = parent_size;
        buffer_append_byte(&search->path, '.');
        buffer_append(&search->path, key);
        enum list_rank rank = rank_of(search, value, depth);
        if (rank > search->rank) {
            search->rank = rank;
            search->tied.size = 0;
            buffer_set(search->best, buffer_slice(&search->path));
        } else if (rank == search->rank && rank > LIST_WITHOUT_POSITIONS) {
            buffer_set(&search->tied, slice_after(buffer_slice(&search->path), 1));
        } else if (json_view_is_object(value) && depth < LIST_MAX_DEPTH) {
            search_lists(search, value, depth + 1);
        }
    }
}

static void describe_doubt(const struct import_job *job, const char *list, const char *other_list,
                           struct error *error) {
    if (other_list[0] != '\0') {
        error_set(error, ERROR_BAD_BODY,
                  "the points could be in \"%.200s\" or \"%.200s\"; choose with, for example, %s",
                  list, other_list, JOB_OPTION(job, "records", list));
    } else {
        error_set(error, ERROR_BAD_BODY,
                  "this could be one point or the empty list \"%.200s\"; give the point an id, or "
                  "choose the list with %s",
                  list, JOB_OPTION(job, "records", list));
    }
}

static bool infer_list(const struct import_job *job, struct slice object, struct buffer *path,
                       struct error *error) {
    struct import_job trial = {.options = job->options, .crs = job->crs};
    struct list_search search = {.probe = {.job = &trial}, .best = path};
    enum row_outcome own = probe(&search, object);
    if (own == ROW_NO_COORDINATES || own == ROW_UNCLEAR || trial.inferred > 0) {
        search_lists(&search, object, 0);
    }
    bool may_be_empty_result = search.rank == LIST_EMPTY && own == ROW_POINT &&
                               json_value_in(object, SLICE("id")).size == 0;
    bool is_clear = !may_be_empty_result && search.tied.size == 0;
    if (!is_clear) {
        describe_doubt(job, buffer_text(path) + 1, buffer_text(&search.tied), error);
    } else if (search.rank == LIST_EMPTY ||
               (search.rank == LIST_WITHOUT_POSITIONS && own != ROW_NO_COORDINATES)) {
        path->size = 0;
    }
    json_point_reader_free(&search.probe);
    job_free(&trial);
    buffer_free(&search.path);
    buffer_free(&search.tied);
    return is_clear;
}

bool json_list_find(struct import_job *job, struct slice object, bool is_alone, struct buffer *path,
                    struct error *error) {
    path->size = 0;
    if (!json_view_is_object(object) || !memchr(object.data, '[', object.size)) {
        return true;
    }
    if (job->options->holds_shapes &&
        json_type_is(json_value_in(object, SLICE("type")), "Topology")) {
        return FAIL(error, ERROR_BAD_BODY,
                    "the input is TopoJSON; convert it to GeoJSON, for example with ogr2ogr");
    }
    bool is_collection = false;
    bool has_next = false;
    bool is_record = job->yields_patches && json_value_in(object, SLICE("id")).size > 0;
    struct slice key;
    struct slice value;
    for (struct json_items items = json_view_items(object);
         json_view_next_member(&items, &key, &value);) {
        is_collection |= slice_is(key, "type") && json_type_is(value, "FeatureCollection");
        has_next |= slice_is(key, "next");
        is_record |= name_rank_of(key, AXIS_LAT) >= RANK_QUALIFIED ||
                     name_rank_of(key, AXIS_LON) >= RANK_QUALIFIED || slice_is(key, "geometry") ||
                     (key.size > 0 && slice_equal(key, job->options->lat_column));
        if (slice_starts_with(value, SLICE("[")) &&
            (slice_is(key, "features") ||
             (path->size == 0 &&
              word_is_listed(key, "results points data items elements records")))) {
            buffer_set(path, SLICE("."));
            buffer_append(path, key);
        }
    }
    if (is_collection || (!is_record && has_next && slice_is(buffer_slice(path), ".results"))) {
        return true;
    }
    if (is_record || !is_alone) {
        path->size = 0;
    } else if (path->size == 0 && !infer_list(job, object, path, error)) {
        return false;
    }
    if (path->size > 0) {
        job_note(job, "%ss from the list \"%.200s\"", job_noun(job), buffer_text(path) + 1);
    }
    return true;
}

struct slice json_list_crs_name(struct slice crs) {
    struct slice properties = json_value_in(crs, SLICE("properties"));
    const struct slice names[] = {json_value_in(properties, SLICE("name")),
                                  json_value_in(properties, SLICE("code")),
                                  json_value_in(crs, SLICE("wkid")), crs};
    for (size_t at = 0; at < 4; at++) {
        if (names[at].size > 0 && !json_view_is_object(names[at])) {
            return json_view_is_string(names[at]) ? json_view_inside(names[at]) : names[at];
        }
    }
    return SLICE("");
}
