#include "report/contents.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include <prov/base.h>
#include <prov/files.h>
#include <prov/node.h>

#include "format.h"
#include "report/script_json.h"
#include "require.h"

#define KIB (INT64_C(1) << 10)
#define MIB (INT64_C(1) << 20)

#define FIRST_CAPACITY 64

/* Each has room of its own, so that many of one kind cannot crowd out another. */
typedef enum content_kind {
    FIGURE,
    TEXT,
    TRACE,
    KIND_END
} content_kind;

static const struct {
    int64_t each;
    int64_t all;
} bytes_max[KIND_END] = {
    [FIGURE] = {.each = 4 * MIB, .all = 32 * MIB},
    [TEXT] = {.each = 64 * KIB, .all = 32 * MIB},
    [TRACE] = {.each = 64 * KIB, .all = 2 * MIB},
};

static const struct {
    const char *suffix;
    const char *media_type;
} figure_formats[] = {
    {".gif", "image/gif"}, {".jpeg", "image/jpeg"},   {".jpg", "image/jpeg"},
    {".png", "image/png"}, {".svg", "image/svg+xml"}, {".webp", "image/webp"},
};

typedef struct cli_content {
    int64_t node;
    char *name;
    int64_t size;
    const char *media_type; /* NULL unless it is a figure */
    content_kind kind;
    char digest[PROV_HASH_SIZE];
} cli_content;

static const char *figure_type(const char *name)
{
    const char *suffix = strrchr(name, '.');

    for (size_t i = 0; suffix && i < sizeof figure_formats / sizeof *figure_formats; i++) {
        if (strcasecmp(suffix, figure_formats[i].suffix) == 0)
            return figure_formats[i].media_type;
    }
    return NULL;
}

void cli_contents_offer(cli_contents *contents, const prov_node *node, const prov_entry *entry,
                        const char *shown_as, bool is_trace)
{
    cli_content content = {
        .node = prov_node_id(node),
        .size = entry->size,
        .media_type = figure_type(shown_as),
        .kind = is_trace ? TRACE : TEXT,
    };

    if (content.media_type)
        content.kind = FIGURE;
    if (!entry->digest || entry->size > bytes_max[content.kind].each)
        return;

    content.name = cli_format("%s", entry->name);
    snprintf(content.digest, sizeof content.digest, "%s", entry->digest);

    if (contents->count == contents->capacity) {
        contents->capacity = contents->capacity ? 2 * contents->capacity : FIRST_CAPACITY;
        contents->items =
            cli_require(realloc(contents->items, contents->capacity * sizeof content));
    }
    contents->items[contents->count++] = content;
}

static int compare_integers(int64_t a, int64_t b)
{
    return (a > b) - (a < b);
}

/* The most wanted comes first. */
static int compare_contents(const void *first, const void *second)
{
    const cli_content *a = first;
    const cli_content *b = second;

    if (a->kind != b->kind)
        return compare_integers(a->kind, b->kind);
    if (a->kind == TEXT && a->size != b->size)
        return compare_integers(a->size, b->size);
    if (a->node != b->node)
        return compare_integers(b->node, a->node);
    return strcmp(a->name, b->name);
}

/* Each three bytes become four digits of six bits. "=" stands for the digits that have no bits. */
static json_t *base64_of(const char *bytes, size_t size)
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    char *text = cli_require(malloc(size / 3 * 4 + 4));
    size_t length = 0;

    for (size_t at = 0; at < size; at += 3) {
        unsigned char group[3] = {0};
        size_t count = size - at < 3 ? size - at : 3;

        memcpy(group, bytes + at, count);
        uint32_t bits = (uint32_t)group[0] << 16 | (uint32_t)group[1] << 8 | group[2];

        memset(text + length, '=', 4);
        for (size_t i = 0; i <= count; i++)
            text[length + i] = digits[bits >> (18 - 6 * i) & 0x3F];
        length += 4;
    }

    json_t *string = cli_require(json_stringn_nocheck(text, length));
    free(text);
    return string;
}

/* *out is NULL if the file is to be left out. */
static int load_content(json_t **out, const cli_content *content, prov_store *store)
{
    prov_node *node;
    char *bytes;
    size_t size;
    int rc;

    *out = NULL;
    if ((rc = prov_node_load_id(&node, store, content->node)) < 0)
        return rc;

    /* The contents may have been freed, or recorded by their digest alone. */
    bool is_kept = prov_node_read(&bytes, &size, node, content->name) == PROV_OK;
    prov_node_free(node);
    if (!is_kept)
        return PROV_OK;

    /* json_string() refuses what is not UTF-8, but would just stop at a NUL. */
    if (content->kind == FIGURE)
        *out = json_pack("{ss so}", "type", content->media_type, "base64", base64_of(bytes, size));
    else if (strlen(bytes) == size)
        *out = json_string(bytes);
    prov_free(bytes);
    return PROV_OK;
}

int cli_contents_write(FILE *out, cli_contents *contents, prov_store *store)
{
    json_t *written = cli_require(json_object()); /* its keys are digests */
    int64_t used[KIND_END] = {0};
    int rc = PROV_OK;

    if (contents->count > 0)
        qsort(contents->items, contents->count, sizeof *contents->items, compare_contents);

    fputc('{', out);
    for (size_t i = 0; i < contents->count; i++) {
        const cli_content *content = &contents->items[i];
        bool fits = used[content->kind] + content->size <= bytes_max[content->kind].all;
        json_t *value;

        if (!fits || json_object_get(written, content->digest))
            continue;
        if ((rc = load_content(&value, content, store)) < 0)
            break;
        if (!value)
            continue;

        fprintf(out, "%s\n\"%s\":", json_object_size(written) > 0 ? "," : "", content->digest);
        cli_write_script_json(out, value);
        json_decref(value);
        json_object_set(written, content->digest, json_true());
        used[content->kind] += content->size;
    }
    fputc('}', out);

    json_decref(written);
    return rc;
}

void cli_contents_clear(cli_contents *contents)
{
    for (size_t i = 0; i < contents->count; i++)
        free(contents->items[i].name);
    free(contents->items);
    *contents = (cli_contents){0};
}
