#include "tests/bench/tools/traffic.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/memory.h"
#include "tests/bench/tools/protocol.h"

enum { MAX_PIECES = 32, TOP_SPEED = 130, FULL_TURN_DEGREES = 360 };

#define RADIANS_A_DEGREE (M_PI / 180)
#define STEP_DEGREES (50 / 111195.0) /* 50 m along a meridian */
#define SPREAD_DEGREES 0.03          /* as in data.py */
/* A prime above any count of points, so that its multiples meet every point once. */
#define SCRAMBLER UINT64_C(2654435761)

enum blank {
    BLANK_ID,
    BLANK_LAT,
    BLANK_LON,
    BLANK_SPEED,
    BLANK_HEADING,
    BLANK_LABEL,
    BLANK_DUE,
    BLANK_NONE
};

static const char *const BLANK_NAMES[] = {"id", "lat", "lon", "speed", "heading", "label", "due"};

struct piece {
    struct slice text;
    enum blank blank; /* follows the text */
};

struct traffic {
    enum pattern pattern;
    struct traffic_state *state;
    size_t site_count;
    struct slice *labels;
    struct slice head; /* what precedes <batch> */
    struct piece pieces[MAX_PIECES];
    size_t piece_count;
    size_t batch_size;
    int64_t due_ns;
    struct buffer line;
};

struct point_write {
    uint64_t number;
    struct site site;
    uint64_t speed;
    uint64_t heading_degrees;
};

static void *map_file(const char *path, size_t *size) {
    int fd = open(path, O_RDWR);
    off_t end = fd < 0 ? -1 : lseek(fd, 0, SEEK_END);
    void *bytes =
        end < 0 ? MAP_FAILED : mmap(NULL, (size_t)end, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (bytes == MAP_FAILED) {
        die("cannot map %s: %s", path, strerror(errno));
    }
    close(fd);
    *size = (size_t)end;
    return bytes;
}

static struct slice map_text(const char *path) {
    size_t size = 0;
    const char *text = map_file(path, &size);
    return (struct slice){text, size};
}

struct traffic *traffic_open(enum pattern pattern, const char *state_path,
                             const char *labels_path) {
    struct traffic *traffic = memory_new(1, sizeof *traffic);
    size_t size = 0;
    traffic->pattern = pattern;
    traffic->state = map_file(state_path, &size);
    if (size < sizeof(struct traffic_state) + sizeof(struct site)) {
        die("%s has no sites", state_path);
    }
    traffic->site_count = (size - sizeof(struct traffic_state)) / sizeof(struct site);
    if (labels_path) {
        struct slice text = map_text(labels_path);
        traffic->labels = memory_new(traffic->site_count, sizeof(struct slice));
        for (size_t i = 0; i < traffic->site_count; i++) {
            traffic->labels[i] = slice_cut(&text, '\n');
        }
    }
    return traffic;
}

static enum blank blank_named(struct slice name) {
    for (enum blank blank = 0; blank < BLANK_NONE; blank++) {
        if (slice_is(name, BLANK_NAMES[blank])) {
            return blank;
        }
    }
    die("the template has an unknown blank <%.*s>", (int)name.size, name.data);
}

void traffic_set_template(struct traffic *traffic, const char *path, size_t batch_size) {
    struct slice file = map_text(path);
    struct slice rest = slice_cut(&file, '\n');
    traffic->batch_size = batch_size;
    while (rest.size > 0) {
        struct slice text = slice_cut(&rest, '<');
        struct slice name = slice_cut(&rest, '>');
        if (slice_is(name, "batch") && traffic->piece_count == 0) {
            traffic->head = text;
            continue;
        }
        enum blank blank = name.size > 0 ? blank_named(name) : BLANK_NONE;
        if (blank == BLANK_LABEL && !(traffic->labels && traffic->pattern == PATTERN_MOVE)) {
            die("<label> needs moves and a file of labels");
        }
        if (traffic->piece_count == MAX_PIECES) {
            die("the template has more than %d blanks", MAX_PIECES);
        }
        traffic->pieces[traffic->piece_count++] = (struct piece){text, blank};
    }
    if (batch_size > 1 && traffic->head.size == 0) {
        die("a template for batches needs <batch> before its first blank");
    }
}

/* SplitMix64. */
static uint64_t random_bits(uint64_t *seed) {
    *seed += UINT64_C(0x9e3779b97f4a7c15);
    uint64_t bits = (*seed ^ (*seed >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    bits = (bits ^ (bits >> 27)) * UINT64_C(0x94d049bb133111eb);
    return bits ^ (bits >> 31);
}

/* Above 0 and at most 1. */
static double random_share(uint64_t *seed) {
    return (double)((random_bits(seed) >> 11) + 1) * 0x1p-53;
}

/* Flat geometry, which is close enough for a few kilometres away from the poles. */
static struct site travel(struct site from, double heading_radians, double distance_degrees) {
    double east = distance_degrees * sin(heading_radians) / cos(from.lat * RADIANS_A_DEGREE);
    return (struct site){from.lat + distance_degrees * cos(heading_radians),
                         remainder(from.lon + east, FULL_TURN_DEGREES)};
}

/* Box and Muller's distance and direction make a Gaussian offset on both axes. */
static struct site near_site(struct site site, uint64_t *seed) {
    double distance_degrees = SPREAD_DEGREES * sqrt(-2 * log(random_share(seed)));
    return travel(site, 2 * M_PI * random_share(seed), distance_degrees);
}

/* The seed is the write's own number, so that every system is sent the same writes. */
static struct point_write next_write(struct traffic *traffic) {
    struct traffic_state *state = traffic->state;
    uint64_t turn = state->writes++;
    uint64_t seed = turn;
    struct point_write write = {.number = random_bits(&seed) % traffic->site_count};
    struct site *site = &state->sites[write.number];
    write.speed = random_bits(&seed) % TOP_SPEED;
    write.heading_degrees = random_bits(&seed) % FULL_TURN_DEGREES;
    if (traffic->pattern == PATTERN_MOVE) {
        *site = travel(*site, (double)write.heading_degrees * RADIANS_A_DEGREE, STEP_DEGREES);
        write.site = *site;
        return write;
    }
    uint64_t loaded = state->loaded_points;
    write.site = near_site(*site, &seed);
    write.number =
        traffic->pattern == PATTERN_ADD ? loaded + turn : turn % loaded * SCRAMBLER % loaded;
    return write;
}

/* Six decimals. printf would cost more than all the rest of a write. */
static void append_degrees(struct buffer *out, double degrees) {
    uint64_t millionths = (uint64_t)llround(fabs(degrees) * 1e6);
    if (degrees < 0) {
        buffer_append_byte(out, '-');
    }
    buffer_append_unsigned(out, millionths / 1000000);
    buffer_append_byte(out, '.');
    for (uint64_t place = 100000; place > 0; place /= 10) {
        buffer_append_byte(out, (char)('0' + millionths / place % 10));
    }
}

static void fill_blank(struct traffic *traffic, enum blank blank, const struct point_write *write) {
    struct buffer *out = &traffic->line;
    switch (blank) {
    case BLANK_ID:
        buffer_append_byte(out, 'p');
        buffer_append_unsigned(out, write->number);
        break;
    case BLANK_LAT:
        append_degrees(out, write->site.lat);
        break;
    case BLANK_LON:
        append_degrees(out, write->site.lon);
        break;
    case BLANK_SPEED:
        buffer_append_unsigned(out, write->speed);
        break;
    case BLANK_HEADING:
        buffer_append_unsigned(out, write->heading_degrees);
        break;
    case BLANK_LABEL:
        buffer_append(out, traffic->labels[write->number]);
        break;
    case BLANK_DUE:
        buffer_append_unsigned(out, (uint64_t)traffic->due_ns);
        break;
    case BLANK_NONE:
        break;
    }
}

struct slice traffic_next_line(struct traffic *traffic, int64_t due_ns) {
    traffic->due_ns = due_ns;
    buffer_set(&traffic->line, traffic->head);
    for (size_t written = 0; written < traffic->batch_size; written++) {
        struct point_write write = next_write(traffic);
        for (size_t i = 0; i < traffic->piece_count; i++) {
            buffer_append(&traffic->line, traffic->pieces[i].text);
            fill_blank(traffic, traffic->pieces[i].blank, &write);
        }
        if (traffic->head.size > 0) {
            buffer_append_byte(&traffic->line, '\n');
        }
    }
    return buffer_slice(&traffic->line);
}
