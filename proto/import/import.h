/* The one reader of points and shapes, behind `zgeo import` and the bulk route: any supported file
 * or body in, records out. Memory is bounded whatever the input's size. */
#pragma once

#include "base/spool.h"
#include "index/geo/ring.h"
#include "index/record.h"

enum reprojection { REPROJECTED, REPROJECTED_FAR_OFF, NOT_REPROJECTED };

/* Converts from the coordinate systems that the reader does not know itself. */
struct reprojector {
    /* Chooses the system. It is projected unless its coordinates are angles. */
    bool (*open)(void *context, uint32_t epsg_code, bool *is_projected, struct error *error);
    /* Makes east and north the longitude and the latitude of WGS 84. A position is far off if the
     * system is not meant for that part of the world. */
    enum reprojection (*convert)(void *context, double *east, double *north);
    void *context;
};

/* A zeroed struct asks for everything to be told from the content. Slices are borrowed. */
struct import_options {
    struct slice id_column; /* a name, or a number from 1 */
    struct slice lat_column;
    struct slice lon_column;   /* the same, if it holds both, or a shape's geometry */
    struct slice records_path; /* of the list in a JSON object, such as data.stations */
    struct slice format;
    struct slice encoding;
    char separator;
    bool has_no_header;
    uint32_t epsg_code; /* 0 if none is given */
    bool skips_bad_rows;
    bool holds_shapes;
    struct slice radius_field;
    enum long_edges long_edges;
    bool is_dry_run; /* these two are for the caller: the reader does the same either way */
    bool replaces;
    struct slice layer; /* these three are for the command alone, and end in a NUL */
    struct slice url;
    struct slice token_file;

    /* Set by the caller, not by the user. */
    struct slice charset;       /* from Content-Type; weaker than `encoding` and than valid UTF-8 */
    bool is_from_url;           /* messages say on_error=skip instead of --on-error skip */
    int64_t now_ms;             /* what `ttl` counts from */
    const char *temp_directory; /* for spools; NULL keeps them in memory */
    uint64_t max_inflated_bytes;           /* 0 if only the limit of text/gzip.h holds */
    const struct reprojector *reprojector; /* NULL if only degrees and Web Mercator can be read */
    /* The points are not to be stored, so none has an expiry, and the sink needs accept_skipped. A
     * row without an id gets its number, from 1. Only a well-formed empty list may have no rows. */
    bool holds_centres;
    /* Optional. Whether a member of the JSON object around the list is a parameter of the request,
     * which is then refused rather than passed over. */
    bool (*is_parameter)(struct slice key);
};

/* Where an option is taken, besides `zgeo import`. */
enum option_scope { OPTION_FOR_ALL, OPTION_FOR_WRITES, OPTION_FOR_SHAPES, OPTION_FOR_COMMAND };

struct import_option {
    const char *name;       /* as in a URL: on_error. The flag is --on-error */
    const char *value_name; /* for --help; NULL if it takes no value */
    const char *help;
    bool (*set)(struct import_options *options, struct slice value, struct error *error);
    enum option_scope scope;
};

/* Ends with a row whose name is NULL. */
extern const struct import_option IMPORT_OPTIONS[];

/* Treats '-' and '_' alike. NULL if there is no such option. */
const struct import_option *import_option_find(struct slice name);

struct import_sink {
    /* The record lasts for the call. Its id is empty if the input gave none. */
    bool (*accept)(void *context, const struct record *record, struct error *error);
    /* Optional. Called now and then with the share of the work that is done, from 0 to 1. */
    void (*progress)(void *context, double share);
    void *context;
    /* If set, it is called instead of `accept`: each record is then a merge patch, which must have
     * an id and need not have a position. In a table, an empty cell changes nothing. */
    bool (*accept_patch)(void *context, struct slice id, const struct record_patch *patch,
                         struct error *error);
    /* Only with holds_centres. Takes each row that gives no point, in its place among the others,
     * with an id and such properties as could be read. */
    bool (*accept_skipped)(void *context, const struct record *record, struct error *error);
};

/* A zeroed struct is an empty report. Each message is one line that ends in '\n'. */
struct import_report {
    uint64_t accepted;
    uint64_t skipped;
    struct buffer warnings; /* what was left out or guessed */
    struct buffer notes;    /* how the input was read: which columns or keys were used */
    bool needs_command;     /* the input was refused, but `zgeo import` can read it */
};

void import_report_free(struct import_report *report);

/* Passes each point of `input` to the sink and adds to `report`. After a failure the caller must
 * discard what the sink has taken. Temporary files count against the share of `input`. */
bool import_read(const struct spool *input, const struct import_options *options,
                 const struct import_sink *sink, struct import_report *report, struct error *error);
