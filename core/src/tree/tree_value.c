#include "tree/tree_value.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/strings.h"
#include "tree/tree.h"
#include "value/json_bytes.h"

/* What the text of an entry begins with. */
static const char *const kind_words[] = {
    [PROV__FILE] = "file ",
    [PROV__EXECUTABLE] = "executable ",
    [PROV__LINK] = "link ",
    [PROV__FOLDER] = "folder",
};

/* ---- In a hash ---- */

/* What follows that word. `hex` is room for a digest. */
static const char *detail_of(char hex[PROV_HASH_SIZE], const prov__entry *entry)
{
    if (prov__entry_is_file(entry))
        return prov__digest_format(hex, &entry->digest);
    return entry->kind == PROV__LINK ? entry->target : "";
}

json_t *prov__entry_value(const prov__entry *entry)
{
    char hex[PROV_HASH_SIZE];
    char *text;

    if (prov__string_printf(&text, "%s%s", kind_words[entry->kind], detail_of(hex, entry)) < 0)
        return NULL;

    json_t *value = prov_json_from_bytes(text);
    free(text);
    return value;
}

json_t *prov__tree_value(const prov__tree *tree)
{
    json_t *object = json_object();

    for (size_t i = 0; i < tree->count; i++) {
        const prov__entry *entry = &tree->items[i];

        if (prov__value_set_bytes(object, entry->name, prov__entry_value(entry)) < 0) {
            json_decref(object);
            return NULL;
        }
    }
    return object;
}

void prov__tree_encode(prov__encoder *encoder, const prov__tree *tree)
{
    prov__encode_object(encoder, tree->count);
    for (size_t i = 0; i < tree->count; i++) {
        const prov__entry *entry = &tree->items[i];
        char hex[PROV_HASH_SIZE];

        prov__encode_text(encoder, entry->name);
        prov__encode_joined(encoder, kind_words[entry->kind], detail_of(hex, entry));
    }
}

int prov__tree_identity(prov__digest *out, const prov__tree *tree)
{
    prov__encoder encoder;

    prov__encoder_init(&encoder);
    prov__tree_encode(&encoder, tree);
    return prov__encoder_finish(out, &encoder);
}

/* ---- In a record ---- */

json_t *prov__entry_record(const prov__entry *entry)
{
    char hex[PROV_HASH_SIZE];

    if (!prov__entry_is_file(entry))
        return prov__entry_value(entry);
    return json_sprintf("%s%" PRId64 " %s", kind_words[entry->kind], entry->size,
                        prov__digest_format(hex, &entry->digest));
}

static prov__entry parse_file(prov__entry_kind kind, const char *text)
{
    prov__entry file = {.kind = kind};
    char *after_size;

    file.size = strtoll(text + strlen(kind_words[kind]), &after_size, 10);
    if (*after_size != ' ' || !prov__digest_parse(&file.digest, after_size + 1))
        return (prov__entry){0};
    return file;
}

/* A link's target points into `text`. Malformed text gives an entry of no kind, which
 * prov__tree_add() refuses. */
static prov__entry parse_entry(char *text)
{
    if (prov__starts_with(text, kind_words[PROV__FILE]))
        return parse_file(PROV__FILE, text);
    if (prov__starts_with(text, kind_words[PROV__EXECUTABLE]))
        return parse_file(PROV__EXECUTABLE, text);
    if (prov__starts_with(text, kind_words[PROV__LINK]))
        return (prov__entry){.kind = PROV__LINK, .target = text + strlen(kind_words[PROV__LINK])};
    if (strcmp(text, kind_words[PROV__FOLDER]) == 0)
        return (prov__entry){.kind = PROV__FOLDER};
    return (prov__entry){0};
}

int prov__tree_add_record(prov__tree *tree, const char *key, const json_t *value)
{
    char *name = NULL;
    char *text = NULL;
    int rc = prov__key_to_bytes(&name, key);

    if (rc == PROV_OK)
        rc = prov_json_to_bytes(&text, value);
    if (rc == PROV_OK) {
        prov__entry entry = parse_entry(text);

        rc = prov__tree_add(tree, name, &entry);
    }
    free(name);
    free(text);
    return rc;
}
