/* The store's remotes, and the small objects on them. */
#include "base/clock.h"
#include "base/error.h"
#include "db/row_values.h"
#include "file/files.h"
#include "file/path.h"
#include "identity/memo.h"
#include "process/registry.h"
#include "share/share.h"
#include "value/value.h"
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define LAYOUT_NAME      "prov-layout"
#define ANSWER_LIFE      (60 * PROV__SECOND)
#define ANSWER_BYTES_MAX 65536

static int find_type(const prov_remote_type **out, const char *url)
{
    const char *end = *url == '/' ? NULL : strstr(url, "://");
    const prov__plugin *p;
    char scheme[64];
    int rc;

    snprintf(scheme, sizeof scheme, "%.*s", end ? (int)(end - url) : 4, end ? url : "file");
    if ((rc = prov__plugin_find(&p, PROV_PLUGIN_REMOTE, scheme)) == PROV_OK)
        *out = &p->remote;
    return rc;
}

/* A folder is kept by its absolute path, and is made for one who will write to it. */
static int settle_url(char **out, const char *url, bool upload)
{
    const char *rest = *url == '/' ? NULL : strstr(url, "://");
    int rc;

    if (rest && (memchr(rest + 3, '@', strcspn(rest + 3, "/")) || strpbrk(rest, "?#")))
        return prov__fail(PROV_EINVAL, "a remote's URL is stored, so it cannot hold a password or "
                                       "a query; use ~/.netrc or --token-env");
    if (rest && !prov__starts_with(url, "file://"))
        return prov__string_set(out, url);
    return (rc = prov__path_absolute(out, NULL, rest ? rest + 3 : url)) < 0 || !upload
               ? rc
               : prov__make_folders(*out);
}

int prov_remote_add(prov_store *store, const char *name, const char *url,
                    const prov_remote_options *options)
{
    const prov_remote_type *type;
    prov_remote_options given;
    json_t *settings = NULL;
    char *place = NULL;
    int rc;

    if (!store || !name || !url || !*url)
        return prov__fail_null();
    if ((rc = prov__sized_copy(&given, sizeof given, options, sizeof given,
                               "prov_remote_options")) == PROV_OK &&
        (rc = prov__flags_check(given.flags, PROV_REMOTE_UPLOAD, "prov_remote_options")) ==
            PROV_OK &&
        (rc = prov__type_name_check(name, "a remote")) == PROV_OK &&
        (rc = prov_json_parse(&settings, given.settings = given.settings ? given.settings : "{}",
                              "the remote's settings")) == PROV_OK)
        rc = json_is_object(settings)
                 ? find_type(&type, url)
                 : prov__fail(PROV_EINVAL, "a remote's settings are a JSON object");
    if (rc == PROV_OK && (rc = settle_url(&place, url, given.flags)) == PROV_OK &&
        (rc = prov__txn_begin(store, PROV__DURABLE)) == PROV_OK)
        rc = prov__txn_end(
            store,
            prov__execute(PROV__DB(store),
                          "INSERT INTO remote VALUES (NULL, ?1, ?2, ?3, json(?4), 0) ON CONFLICT "
                          "DO UPDATE SET url = ?2, upload = ?3, settings = json(?4), silent_at = 0",
                          PROV__ARGS(arg_text(name), arg_text(place), arg_int(given.flags),
                                     arg_text(given.settings))));
    prov__remotes_forget(store);
    json_decref(settings);
    free(place);
    return rc;
}

int prov__remote_find(int64_t *id, prov_store *store, const char *name)
{
    int rc = prov__query_int(id, PROV__DB(store), "SELECT id FROM remote WHERE name = ?1",
                             PROV__ARGS(arg_text(name)));

    return rc < 0 ? rc
           : rc   ? PROV_OK
                  : prov__fail(PROV_ENOTFOUND,
                               "there is no remote '%s'; 'prov remote list' shows them", name);
}

int prov_remote_remove(prov_store *store, const char *name)
{
    int64_t id = 0;
    int rc = store && name ? prov__remote_find(&id, store, name) : prov__fail_null();

    if (rc < 0 || (rc = prov__txn_begin(store, PROV__DURABLE)) < 0)
        return rc;
    prov__remotes_forget(store);
    return prov__txn_end(store, prov__execute(PROV__DB(store), "DELETE FROM remote WHERE id = ?1",
                                              PROV__ARGS(arg_int(id))));
}

int prov_remote_list(char **json, prov_store *store)
{
    json_t *list, *item, *settings, *unsent;
    size_t i;
    int rc;

    if (!json || !store)
        return prov__fail_null();
    rc = prov__query_values(list = json_array(), PROV__DB(store),
                            "SELECT name, url, upload, settings FROM remote ORDER BY id", NULL);
    json_array_foreach (list, i, item)
        if (rc == PROV_OK &&
            (rc = prov_json_parse(&settings, json_string_value(json_object_get(item, "settings")),
                                  "a remote")) == PROV_OK &&
            (rc = prov__value_set(item, "settings", settings)) == PROV_OK &&
            (rc = prov__value_set(
                 item, "upload",
                 json_boolean(json_integer_value(json_object_get(item, "upload"))))) == PROV_OK &&
            (rc = prov__value_set(item, "unsent", unsent = json_array())) == PROV_OK)
            rc = prov__query_values(
                unsent, PROV__DB(store),
                "SELECT node, error FROM remote CROSS JOIN sharing ON remote = id AND unsent > 0 "
                "WHERE name = ?1",
                PROV__ARGS(arg_text(json_string_value(json_object_get(item, "name")))));
    return prov__value_hand_over(json, list, rc);
}

/* ---- Connections ---- */

int prov__remote_blame(const prov__remote *remote, int rc)
{
    return rc >= 0 || rc == PROV_ENOMEM || !remote->name
               ? rc
               : prov__fail(rc, "the remote '%s': %s", remote->name, prov_error_message());
}

static int check_layout(prov__remote *remote)
{
    prov__buffer text = {0};
    int rc = prov__object_read(&text, remote, LAYOUT_NAME);
    long layout = text.size ? strtol(text.bytes, NULL, 10) : 0;

    remote->marked = rc > 0;
    if (rc > 0 && layout != PROV__LAYOUT)
        rc = layout > PROV__LAYOUT
                 ? prov__fail(PROV_EVERSION,
                              "it has layout %ld, newer than layout %d that prov " PROV_VERSION
                              " knows; upgrade prov",
                              layout, PROV__LAYOUT)
                 : prov__fail(PROV_ECORRUPT, "it answers, but not as a prov cache; check its URL");
    prov__buffer_clear(&text);
    return rc < 0 ? rc : PROV_OK;
}

int prov__remote_open(prov__remote *remote, prov_store *store, int64_t id)
{
    prov__rows rows =
        prov__query(PROV__DB(store), "SELECT name, url, upload, settings FROM remote WHERE id = ?1",
                    PROV__ARGS(arg_int(id)));
    int rc = prov__next(&rows);

    *remote =
        (prov__remote){.store = store, .id = id, .upload = rc > 0 && prov__column_int(&rows, 2)};
    if (rc == 0)
        rc = prov__fail(PROV_ENOTFOUND, "a remote has just been removed");
    if (rc > 0 && (rc = prov__string_set(&remote->name, prov__column_text(&rows, 0))) == PROV_OK &&
        (rc = find_type(&remote->type, prov__column_text(&rows, 1))) == PROV_OK)
        rc = remote->type->open(&remote->connection, prov__column_text(&rows, 1),
                                prov__column_text(&rows, 3));
    prov__finish(&rows);
    return rc < 0 ? rc : check_layout(remote);
}

void prov__remote_close(prov__remote *remote)
{
    if (remote->connection)
        remote->type->close(remote->connection);
    free(remote->name);
    *remote = (prov__remote){0};
}

/* ---- Objects ---- */

char *prov__content_name(char out[PROV__NAME_SIZE], const prov__digest *digest)
{
    char hex[PROV_HASH_SIZE];

    prov__digest_format(hex, digest);
    snprintf(out, PROV__NAME_SIZE, "contents/%.2s/%s", hex, hex);
    return out;
}

char *prov__entry_name(char out[PROV__NAME_SIZE], const prov__digest *hash, int slot)
{
    char hex[PROV_HASH_SIZE];

    prov__digest_format(hex, hash);
    snprintf(out, PROV__NAME_SIZE, "entries/%.2s/%s.%d", hex, hex, slot);
    return out;
}

char *prov__withdrawal_name(char out[PROV__NAME_SIZE], const char *uuid, int slot)
{
    snprintf(out, PROV__NAME_SIZE, "withdrawals/%.2s/%.36s.%d", uuid + 34, uuid, slot);
    return out;
}

static int add_within(const void *bytes, size_t size, prov__buffer *buffer, size_t limit)
{
    return buffer->size + size > limit
               ? prov__fail(PROV_ELIMIT, "it is larger than the limit of 16 MiB")
               : prov__buffer_write(bytes, size, buffer);
}

static int add_to_object(const void *bytes, size_t size, void *buffer)
{
    return add_within(bytes, size, buffer, PROV__ENTRY_BYTES_MAX);
}

static int add_to_answer(const void *bytes, size_t size, void *buffer)
{
    return add_within(bytes, size, buffer, ANSWER_BYTES_MAX);
}

static const char *question(char out[PROV__NAME_SIZE + 32], const prov__remote *remote,
                            const char *name)
{
    snprintf(out, PROV__NAME_SIZE + 32, "remote %" PRId64 " %s", remote->id, name);
    return out;
}

/* An answer is the time, and after a space the object if it is there. */
int prov__object_read(prov__buffer *out, prov__remote *remote, const char *name)
{
    prov_download download = {.name = name, .write = add_to_object, .context = out};
    char asked[PROV__NAME_SIZE + 32], *rest = NULL;
    char *answer = prov__memo_recall(remote->store->session->memo, question(asked, remote, name));
    int rc;

    prov__buffer_truncate(out, 0);
    if (answer && prov__elapsed() - strtoll(answer, &rest, 10) < ANSWER_LIFE)
        rc = !*rest ? 0 : prov__buffer_write(rest + 1, strlen(rest + 1), out) < 0 ? PROV_ENOMEM : 1;
    else if ((rc = remote->type->get(remote->connection, &download, 1)) == PROV_OK)
        rc = download.size >= 0;
    free(answer);
    return rc;
}

int prov__objects_anticipate(prov__remote *remote, const prov__strings *names)
{
    prov_download *downloads = calloc(names->count + 1, sizeof *downloads);
    prov__buffer *answers = calloc(names->count + 1, sizeof *answers);
    char asked[PROV__NAME_SIZE + 32];
    int rc;

    for (size_t i = 0; downloads && answers && i < names->count; i++) {
        prov__buffer_printf(&answers[i], "%" PRId64 " ", prov__elapsed());
        downloads[i] = (prov_download){
            .name = names->items[i], .write = add_to_answer, .context = &answers[i]};
    }
    rc = downloads && answers ? remote->type->get(remote->connection, downloads, names->count)
                              : prov__fail_memory();
    for (size_t i = 0; downloads && answers && i < names->count; i++) {
        if (rc == PROV_OK && !answers[i].failed && strlen(answers[i].bytes) == answers[i].size) {
            prov__buffer_truncate(&answers[i], downloads[i].size < 0
                                                   ? strcspn(answers[i].bytes, " ")
                                                   : answers[i].size);
            prov__memo_note(remote->store->session->memo, question(asked, remote, names->items[i]),
                            answers[i].bytes);
        }
        prov__buffer_clear(&answers[i]);
    }
    free(downloads);
    free(answers);
    return rc == PROV_ELIMIT ? PROV_OK : rc;
}

static int read_bytes(size_t *got, void *bytes, size_t size, int64_t offset, void *context)
{
    const prov__buffer *from = context;

    *got = (size_t)offset >= from->size         ? 0
           : from->size - (size_t)offset < size ? from->size - (size_t)offset
                                                : size;
    if (*got > 0)
        memcpy(bytes, from->bytes + offset, *got);
    return PROV_OK;
}

int prov__object_write(prov__remote *remote, const char *name, const prov__buffer *bytes)
{
    char number[] = {'0' + PROV__LAYOUT, '\n'};
    int rc = remote->marked
                 ? PROV_OK
                 : remote->type->put(remote->connection, LAYOUT_NAME, sizeof number, read_bytes,
                                     &(prov__buffer){number, sizeof number, 0, false}, false);

    if ((remote->marked = rc == PROV_OK || rc == PROV_EEXISTS))
        rc = remote->type->put(remote->connection, name, (int64_t)bytes->size, read_bytes,
                               (void *)bytes, false);
    return rc == PROV_EEXISTS ? 0 : rc < 0 ? rc : 1;
}
