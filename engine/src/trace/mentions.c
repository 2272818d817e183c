#include "trace/mentions.h"

#include <stdlib.h>
#include <string.h>

#include "base/buffer.h"
#include "base/error.h"
#include "file/files.h"
#include "identity/known.h"
#include "store/reading.h"
#include "store/transaction.h"
#include "trace/name_search.h"
#include "value/value.h"

/* A row has each name that was searched for, between a sign and "=", which no name holds. */
#define SIGN_FOUND  '+'
#define SIGN_ABSENT '-'

/* Past this size a row starts anew, so that names which never recur do not pile up. */
#define ROW_BYTES_MAX 16384

typedef enum answer {
    UNKNOWN,
    FOUND,
    ABSENT
} answer;

static const char *item_after(const char *item)
{
    const char *end = strchr(item, '=');

    return end ? end + 1 : item + strlen(item);
}

static bool is_item_of(const char *item, const char *name, size_t length)
{
    return strncmp(item + 1, name, length) == 0 && item[length + 1] == '=';
}

/* The search begins at the item *place, goes round the row once, and leaves *place after what it
 * found. Names mostly come in the order of the row, and each is then found at once. */
static answer answer_in(const char **place, const char *row, const char *name)
{
    size_t length = strlen(name);
    const char *item = *place;

    do {
        if (*item && is_item_of(item, name, length)) {
            *place = item_after(item);
            return *item == SIGN_FOUND ? FOUND : ABSENT;
        }
        item = *item ? item_after(item) : row;
    } while (item != *place);
    return UNKNOWN;
}

/* The later names move down, with the NULL that ends them. So go through the names from the end. */
static int mark_found(prov__mentions *mentions, size_t index)
{
    prov__strings *open = &mentions->open;
    char *name = open->items[index];

    memmove(&open->items[index], &open->items[index + 1], (open->count - index) * sizeof name);
    open->count--;
    return prov__strings_adopt(&mentions->found, name);
}

int prov__mentions_add_pattern(prov__mentions *mentions, const char *pattern)
{
    int rc = PROV_OK;

    for (size_t i = mentions->open.count; i > 0 && rc == PROV_OK; i--)
        if (prov__known_pattern_matches(pattern, mentions->open.items[i - 1]))
            rc = mark_found(mentions, i - 1);
    return rc;
}

/* ---- Searching ---- */

static int begin_search(prov__name_search **out, const prov__mentions *mentions)
{
    return prov__name_search_new(out, (const char *const *)mentions->open.items,
                                 mentions->open.count);
}

static int take_findings(prov__mentions *mentions, const prov__name_search *search)
{
    int rc = PROV_OK;

    for (size_t i = mentions->open.count; i > 0 && rc == PROV_OK; i--)
        if (prov__name_search_found(search, i - 1))
            rc = mark_found(mentions, i - 1);
    return rc;
}

int prov__mentions_search_text(prov__mentions *mentions, const char *text)
{
    prov__name_search *search;

    if (mentions->open.count == 0)
        return PROV_OK;

    int rc = begin_search(&search, mentions);
    if (rc == PROV_OK)
        rc = prov__name_search_feed(text, strlen(text), search);
    if (rc == PROV_OK) {
        prov__name_search_end(search);
        rc = take_findings(mentions, search);
    }
    prov__name_search_free(search);
    return rc;
}

/* *stayed tells whether the file was all along the one with this stamp. */
static int feed_file(bool *stayed, prov__name_search *search, prov__core *core, const char *path,
                     const prov__stamp *stamp)
{
    struct stat info;
    int fd = -1;
    int rc = prov__open_regular(&fd, &info, path);

    if (rc == PROV_OK)
        rc = prov__pump(core, fd, info.st_size, path, prov__name_search_feed, search);
    prov__name_search_end(search);

    *stayed = rc == PROV_OK && fstat(fd, &info) == 0;
    if (*stayed) {
        prov__stamp after = prov__stamp_of(&info);

        *stayed = prov__stamp_equal(&after, stamp);
    }
    prov__close(&fd);
    return rc == PROV_ENOMEM || rc == PROV_ECANCELLED ? rc : PROV_OK;
}

/* ---- What is remembered ---- */

static int recall_row(char **out, prov__mentions *mentions, const prov__digest *digest)
{
    int rc = prov__state_reader_resume(&mentions->reader);

    if (rc < 0)
        return rc;

    prov__rows rows =
        prov__query(&mentions->reader.core->db, "SELECT names FROM mention WHERE digest = ?1",
                    PROV__ARGS(arg_digest(digest)));
    const char *row = prov__rows_next(&rows) ? prov__column_text(&rows, 0) : NULL;
    return prov__rows_finish(&rows, prov__string_set(out, row ? row : ""));
}

static int apply_row(bool *answers_all, prov__mentions *mentions, const char *row)
{
    const char *place = row;
    int rc = PROV_OK;

    *answers_all = true;
    for (size_t i = mentions->open.count; i > 0 && rc == PROV_OK; i--) {
        answer known = answer_in(&place, row, mentions->open.items[i - 1]);

        if (known == FOUND)
            rc = mark_found(mentions, i - 1);
        if (known == UNKNOWN)
            *answers_all = false;
    }
    return rc;
}

static int learn(prov__mentions *mentions, const prov__digest *digest, const char *old_row,
                 const prov__name_search *search)
{
    char hex[PROV_HASH_SIZE];
    prov__buffer row = {0};

    if (strlen(old_row) > ROW_BYTES_MAX)
        old_row = "";
    prov__buffer_text(&row, old_row);

    const char *place = old_row;
    for (size_t i = mentions->open.count; i > 0; i--) {
        const char *name = mentions->open.items[i - 1];
        char sign = prov__name_search_found(search, i - 1) ? SIGN_FOUND : SIGN_ABSENT;

        if (answer_in(&place, old_row, name) == UNKNOWN)
            prov__buffer_printf(&row, "%c%s=", sign, name);
    }

    if (!mentions->learned)
        mentions->learned = json_object();

    int rc = prov__buffer_check(&row);
    if (rc == PROV_OK)
        rc = prov__value_set(mentions->learned, prov__digest_format(hex, digest),
                             json_string_nocheck(row.bytes));
    prov__buffer_clear(&row);
    return rc;
}

/* Only the answers for the very bytes that a digest names may be kept under it. */
static int search_anew(prov__mentions *mentions, const char *path, const prov__digest *digest,
                       const char *row)
{
    prov__core *core = mentions->reader.core;
    prov__name_search *search = NULL;
    prov__reading reading;
    bool stayed = false;
    int rc;

    if ((rc = prov__state_reader_pause(&mentions->reader, PROV_OK)) < 0)
        return rc;
    if ((rc = prov__file_identify(&reading, core, path)) < 0)
        return rc == PROV_ENOMEM || rc == PROV_ECANCELLED ? rc : PROV_OK;

    rc = begin_search(&search, mentions);
    if (rc == PROV_OK)
        rc = feed_file(&stayed, search, core, path, &reading.stamp);
    if (rc == PROV_OK && stayed && prov__digest_equal(&reading.digest, digest))
        rc = learn(mentions, digest, row, search);
    if (rc == PROV_OK)
        rc = take_findings(mentions, search);
    prov__name_search_free(search);
    return rc;
}

static int search_known_file(prov__mentions *mentions, const char *path, const prov__digest *digest)
{
    bool answers_all = false;
    char *row = NULL;
    int rc = recall_row(&row, mentions, digest);

    if (rc == PROV_OK)
        rc = apply_row(&answers_all, mentions, row);
    if (rc == PROV_OK && !answers_all)
        rc = search_anew(mentions, path, digest, row);
    free(row);
    return rc;
}

int prov__mentions_search_file(prov__mentions *mentions, const char *path,
                               const prov__digest *digest)
{
    prov__reading reading;
    int rc;

    if (mentions->open.count == 0)
        return PROV_OK;
    if (digest)
        return search_known_file(mentions, path, digest);

    if ((rc = prov__state_reader_pause(&mentions->reader, PROV_OK)) < 0)
        return rc;
    if ((rc = prov__file_identify(&reading, mentions->reader.core, path)) < 0)
        return rc == PROV_ENOMEM || rc == PROV_ECANCELLED ? rc : PROV_OK;
    return search_known_file(mentions, path, &reading.digest);
}

static int store_rows(prov__db *db, json_t *learned)
{
    const char *hex;
    json_t *row;

    json_object_foreach (learned, hex, row) {
        prov__digest digest;
        int rc;

        prov__digest_parse(&digest, hex);
        rc = prov__execute(db, "INSERT OR REPLACE INTO mention VALUES (?1, ?2)",
                           PROV__ARGS(arg_digest(&digest), arg_text(json_string_value(row))));
        if (rc < 0)
            return rc;
    }
    return PROV_OK;
}

int prov__mentions_finish(prov__mentions *mentions, int rc)
{
    prov__core *core = mentions->reader.core;

    if ((rc = prov__state_reader_pause(&mentions->reader, rc)) < 0)
        return rc;
    if (!mentions->learned || core->db.read_only)
        return PROV_OK;
    if ((rc = prov__core_begin(core, PROV__WRITE)) < 0)
        return rc;
    return prov__core_end(core, store_rows(&core->db, mentions->learned));
}

void prov__mentions_clear(prov__mentions *mentions)
{
    prov__strings_clear(&mentions->open);
    prov__strings_clear(&mentions->found);
    json_decref(mentions->learned);
    mentions->learned = NULL;
}
