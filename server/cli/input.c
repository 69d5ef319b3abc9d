#include "server/cli/input.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "proto/import/text/gzip.h"
#include "proto/import/text/window.h"
#include "server/cli/gis/convert.h"

enum { PIPE_READ_BYTES = 256 * 1024 };

/* The reader makes several passes, so what can be read only once is kept in a spool. */
static bool spool_pipe(int file, struct spool *spool, struct error *error) {
    for (;;) {
        ssize_t size = read(file, buffer_reserve(&spool->tail, PIPE_READ_BYTES), PIPE_READ_BYTES);
        if (size == 0) {
            return true;
        }
        if (size < 0 && errno != EINTR) {
            return FAIL_ERRNO(error, "cannot read it");
        }
        spool->tail.size += size > 0 ? (size_t)size : 0;
        if (!spool_append(spool, SLICE(""), error)) {
            return false;
        }
    }
}

static void replace_content(struct input *input, struct spool content) {
    spool_free(&input->content);
    input->content = content;
}

/* Sets *is_in_place unless the content is a copy. */
static bool open_file(struct input *input, const char *path, bool *is_in_place,
                      struct error *error) {
    int file = strcmp(path, "-") == 0 ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    struct stat status;
    if (file < 0) {
        return FAIL_ERRNO(error, "cannot open it");
    }
    mode_t mode = fstat(file, &status) == 0 ? status.st_mode : 0;
    if (S_ISDIR(mode)) {
        close(file);
        return FAIL(error, ERROR_BAD_BODY,
                    "it is a directory; name the files in it, and of a Shapefile only the .shp");
    }
    *is_in_place = S_ISREG(mode) && lseek(file, 0, SEEK_CUR) == 0;
    if (*is_in_place) {
        input->content = spool_of_file(file, (uint64_t)status.st_size);
        return true;
    }
    input->content = spool_in(input->options.temp_directory);
    bool is_read = spool_pipe(file, &input->content, error);
    close(file);
    return is_read;
}

/* The reader would do this too, but there may be a GIS file inside. */
static bool unpack(struct input *input, bool *is_in_place, struct error *error) {
    struct import_sink sink = {.progress = progress_bar_draw, .context = input->bar};
    struct spool inflated = spool_in(input->options.temp_directory);
    const struct spool *result = &input->content;
    input->bar->label = "reading";
    bool ok =
        gzip_decompress_if_needed(&(struct import_job){.sink = &sink}, &result, &inflated, error);
    if (result == &inflated) {
        replace_content(input, inflated);
        *is_in_place = false;
    }
    return ok;
}

/* GDAL opens its input anew, and standard input may be a file that this user has no right to. */
static bool copy_content(struct input *input, struct error *error) {
    struct spool copy = spool_in(input->options.temp_directory);
    bool is_copied = spool_pipe(input->content.file, &copy, error);
    replace_content(input, copy);
    return is_copied;
}

/* GDAL looks for the root element in the first kilobyte only, which a licence may fill. */
static bool drop_leading_comments(struct input *input, struct error *error) {
    struct spool_reader reader = spool_reader_at(&input->content, 0, spool_size(&input->content));
    bool ok = window_fill(&reader, WINDOW_HEAD_BYTES, error);
    struct slice comments =
        gis_format_leading_comments(slice_head(reader.ready, WINDOW_HEAD_BYTES));
    if (!ok || comments.size == 0) {
        spool_reader_free(&reader);
        return ok;
    }
    struct spool copy = spool_in(input->options.temp_directory);
    struct slice declaration = slice_between(reader.ready.data, comments.data);
    buffer_append(&copy.tail, declaration);
    window_consume(&reader, declaration.size + comments.size);
    while (ok && spool_reader_left(&reader) > 0) {
        ok = window_fill(&reader, 1, error) && spool_append(&copy, reader.ready, error);
        window_consume(&reader, reader.ready.size);
    }
    spool_reader_free(&reader);
    replace_content(input, copy);
    return ok;
}

static bool convert(struct input *input, const struct gis_file *file, struct error *error) {
    struct spool text = spool_in(input->options.temp_directory);
    struct conversion conversion = {
        input->gdal, &input->options, input->report, {progress_bar_draw, input->bar}, &text};
    input->bar->label = "convert";
    bool ok = spool_flush(&input->content, error) && gis_convert(&conversion, file, error);
    replace_content(input, text);
    return ok;
}

bool input_open(struct input *input, const char *path, struct error *error) {
    bool is_in_place;
    struct gis_file file = {.content = &input->content};
    if (!open_file(input, path, &is_in_place, error) || !unpack(input, &is_in_place, error) ||
        !gis_format_detect(&input->content, &file.format, error)) {
        return false;
    }
    if (file.format == GIS_NONE && input->options.layer.size > 0) {
        return FAIL(error, ERROR_BAD_PARAMETER, "--layer is for GIS files and workbooks, not this");
    }
    if (file.format == GIS_NONE) {
        return layers_check_not_a_part(path, error);
    }
    if (is_in_place && strcmp(path, "-") != 0) {
        file.path = path;
    } else if (is_in_place && !copy_content(input, error)) {
        return false;
    }
    bool is_xml = file.format == GIS_KML || file.format == GIS_GPX;
    if (is_xml && !drop_leading_comments(input, error)) {
        return false;
    }
    return convert(input, &file, error);
}
