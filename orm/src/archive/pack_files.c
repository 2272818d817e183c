#include "archive/pack_files.h"

#include <stdio.h>
#include <string.h>

#include "archive/aiida.h"
#include "base/error.h"
#include "base/hex.h"
#include "digest/digest.h"
#include "node/repository.h"
#include "store/content.h"
#include "store/content_read.h"
#include "tree/tree_value.h"
#include "value/value.h"

typedef struct listing {
    prov__export *export;
    prov__db *archive;
    json_t *top;         /* AiiDA's list */
    json_t *own_entries; /* ours, by name */
} listing;

/* ---- Keys ---- */

static int add_to_sha256(const void *bytes, size_t size, void *state)
{
    return crypto_hash_sha256_update(state, bytes, size);
}

static int compute_key(char key[PROV__FILE_KEY_SIZE], prov__core *core, const prov__entry *file)
{
    unsigned char sum[crypto_hash_sha256_BYTES];
    crypto_hash_sha256_state state;
    int rc;

    crypto_hash_sha256_init(&state);
    if ((rc = prov__content_stream(core, &file->digest, file->name, add_to_sha256, &state)) < 0)
        return rc;
    crypto_hash_sha256_final(&state, sum);

    prov__hex(key, sum, sizeof sum);
    return PROV_OK;
}

/* Leaves `key` alone if the content was not met before. */
static int recall_key(char key[PROV__FILE_KEY_SIZE], prov__db *archive, const prov__entry *file)
{
    prov__rows rows = prov__query(archive, "SELECT key FROM content_key WHERE digest = ?1",
                                  PROV__ARGS(arg_digest(&file->digest)));

    if (prov__rows_next(&rows))
        snprintf(key, PROV__FILE_KEY_SIZE, "%s", prov__column_text(&rows, 0));
    return prov__rows_finish(&rows, PROV_OK);
}

/* Sees to it that the file's content goes into the archive. `key` is "" if the store lacks it. */
static int include_content(char key[PROV__FILE_KEY_SIZE], listing *list, const prov__entry *file)
{
    int rc;

    key[0] = '\0';
    if ((rc = recall_key(key, list->archive, file)) < 0)
        return rc;
    if (key[0] != '\0')
        return PROV_OK;

    rc = compute_key(key, &list->export->store->core, file);
    if (rc == PROV_ENOTFOUND) {
        list->export->absent_files++;
        return PROV_OK;
    }
    if (rc < 0)
        return rc;

    list->export->files++;
    return prov__execute(list->archive, "INSERT INTO content_key VALUES (?1, ?2, ?3)",
                         PROV__ARGS(arg_digest(&file->digest), arg_text(key), arg_int(file->size)));
}

/* ---- Lists ---- */

/* The object under this key, which is added if need be. NULL if memory ran out, now or for
 * `parent`. */
static json_t *child_object(json_t *parent, const char *key, size_t length)
{
    if (!json_object_getn(parent, key, length))
        (void)json_object_setn_new(parent, key, length, json_object());
    return json_object_getn(parent, key, length);
}

/* Adds a name to AiiDA's list, with the folders above it. `key` is NULL for a folder. */
static int add_aiida_entry(listing *list, const char *name, const char *key)
{
    json_t *object = list->top;
    const char *rest = name;

    while (*rest) {
        size_t length = strcspn(rest, "/");
        json_t *entries = child_object(object, PROV__AIIDA_ENTRIES, strlen(PROV__AIIDA_ENTRIES));

        object = child_object(entries, rest, length);
        rest += length;
        if (*rest == '/')
            rest++;
    }

    if (!object)
        return prov__fail_memory();
    if (!key)
        return PROV_OK;
    return prov__value_set(object, PROV__AIIDA_FILE_KEY, json_string(key));
}

static int add_own_entry(listing *list, const char *name, const prov__entry *entry)
{
    return prov__value_set(list->own_entries, name, prov__entry_record(entry));
}

static int add_file(listing *list, const char *name, const prov__entry *file)
{
    char key[PROV__FILE_KEY_SIZE];
    int rc;

    if ((rc = include_content(key, list, file)) < 0)
        return rc;
    if (key[0] == '\0')
        return add_own_entry(list, name, file);

    if ((rc = add_aiida_entry(list, name, key)) < 0)
        return rc;
    if (file->kind == PROV__EXECUTABLE)
        return add_own_entry(list, name, file);
    return PROV_OK;
}

static int add_entry(listing *list, const prov__entry *entry)
{
    /* A name need not be UTF-8, but a key in JSON must. */
    json_t *name_value = prov_json_from_bytes(entry->name);
    const char *name = json_string_value(name_value);
    int rc;

    if (!name)
        return prov__fail_memory();

    if (prov__entry_is_file(entry))
        rc = add_file(list, name, entry);
    else if (entry->kind == PROV__FOLDER)
        rc = add_aiida_entry(list, name, NULL);
    else
        rc = add_own_entry(list, name, entry);
    json_decref(name_value);
    return rc;
}

int prov__pack_files(char **out, json_t *record, prov__export *export, prov__db *archive,
                     prov_node *node)
{
    listing list = {
        .export = export,
        .archive = archive,
        .top = json_object(),
        .own_entries = json_object(),
    };
    const prov__tree *tree;
    int rc;

    if ((rc = prov__node_tree(&tree, node)) < 0)
        goto done;
    for (size_t i = 0; i < tree->count; i++)
        if ((rc = add_entry(&list, &tree->items[i])) < 0)
            goto done;

    if (json_object_size(list.own_entries) > 0) {
        if ((rc = prov__value_set(record, "files", json_incref(list.own_entries))) < 0)
            goto done;
    }

    /* Jansson's own printer, as two levels for each folder may be past our limit of nesting. */
    *out = json_dumps(list.top, JSON_COMPACT);
    if (!*out)
        rc = prov__fail_memory();

done:
    json_decref(list.top);
    json_decref(list.own_entries);
    return rc;
}
