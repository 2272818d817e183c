#include <prov/computer.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "node/node.h"
#include "text/utf8.h"
#include "value/value.h"

int prov__computer_find(int64_t *id, char uuid[PROV_UUID_SIZE], prov_store *store,
                        const char *computer)
{
    prov__uuid parsed;
    prov__rows rows =
        prov__query(PROV__DB(store), "SELECT id, uuid FROM computer WHERE name = ?1 OR uuid = ?2",
                    PROV__ARGS(arg_text(computer),
                               arg_uuid(prov__uuid_parse(&parsed, computer) ? &parsed : NULL)));
    int rc = prov__next(&rows);
    prov__uuid found = {{0}};

    if (rc > 0) {
        *id = prov__column_int(&rows, 0);
        prov__column_blob(&found, sizeof found, &rows, 1);
        prov__uuid_format(uuid, &found);
    }
    prov__finish(&rows);
    if (rc == 0)
        return prov__fail(PROV_ENOTFOUND,
                          "there is no computer '%s'; 'prov computer add' sets one up", computer);
    return rc < 0 ? rc : PROV_OK;
}

static const char *or_else(const char *text, const char *fallback)
{
    return text ? text : fallback;
}

static int insert(prov_store *store, const char *name, const prov__uuid *uuid,
                  const prov_computer_options *given, const char *settings)
{
    prov__db *db = PROV__DB(store);
    int rc = prov__execute(
        db, "INSERT OR IGNORE INTO computer VALUES (NULL, ?1, ?2, ?3, ?4, ?5, ?6, ?7)",
        PROV__ARGS(arg_uuid(uuid), arg_text(name), arg_text(or_else(given->host, "localhost")),
                   arg_text(or_else(given->description, "")),
                   arg_text(or_else(given->scheduler, "direct")),
                   arg_text(or_else(given->transport, "local")), arg_text(settings)));

    if (rc == PROV_OK && sqlite3_changes(db->handle) == 0)
        return prov__fail(PROV_EEXISTS, "a computer named '%s'%s exists already; choose another",
                          name, given->uuid ? ", or with that UUID," : "");
    return rc;
}

static int read_options(prov_computer_options *given, char **settings,
                        const prov_computer_options *options)
{
    json_t *value = NULL;
    int rc;

    if ((rc = prov__sized_copy(given, sizeof *given, options, sizeof *given,
                               "prov_computer_options")) == PROV_OK &&
        (rc = prov__flags_check(given->flags, 0, "prov_computer_options")) == PROV_OK &&
        (rc = prov_json_parse(&value, or_else(given->settings, "{}"), "the computer's settings")) ==
            PROV_OK &&
        !json_is_object(value))
        rc = prov__fail(PROV_EINVAL, "a computer's settings are a JSON object");
    return prov__value_hand_over(settings, value, rc);
}

int prov_computer_add(prov_store *store, const char *name, const prov_computer_options *options)
{
    prov__uuid uuid = prov__uuid_new();
    prov_computer_options given;
    char *settings;
    int rc;

    if (!store || !name)
        return prov__fail_null();
    if ((rc = prov__utf8_check(name, "the computer's name")) < 0 ||
        (rc = read_options(&given, &settings, options)) < 0)
        return rc;
    if (!*name)
        rc = prov__fail(PROV_EINVAL, "a computer needs a name");
    else if (given.uuid && !prov__uuid_parse(&uuid, given.uuid))
        rc = prov__fail(PROV_EINVAL, "'%s' is not a UUID", given.uuid);
    else if ((rc = prov__txn_begin(store, PROV__DURABLE)) == PROV_OK)
        rc = prov__txn_end(store, insert(store, name, &uuid, &given, settings));
    free(settings);
    return rc;
}

int prov_computer_update(prov_store *store, const char *computer,
                         const prov_computer_options *options)
{
    char uuid[PROV_UUID_SIZE], *settings;
    prov_computer_options given;
    int64_t id = 0;
    int rc;

    if (!store || !computer)
        return prov__fail_null();
    if ((rc = read_options(&given, &settings, options)) == PROV_OK &&
        (rc = prov__computer_find(&id, uuid, store, computer)) == PROV_OK &&
        (rc = prov__txn_begin(store, PROV__DURABLE)) == PROV_OK)
        rc = prov__txn_end(
            store, prov__execute(PROV__DB(store),
                                 "UPDATE computer SET host = coalesce(?2, host), description = "
                                 "coalesce(?3, description), scheduler = coalesce(?4, scheduler),"
                                 " transport = coalesce(?5, transport), settings = "
                                 "json_patch(settings, ?6) WHERE id = ?1",
                                 PROV__ARGS(arg_int(id), arg_text(given.host),
                                            arg_text(given.description), arg_text(given.scheduler),
                                            arg_text(given.transport), arg_text(settings))));
    free(settings);
    return rc;
}

/* Appends the computer with this id, or all of them for 0. */
static int describe(json_t *list, prov_store *store, int64_t id)
{
    prov__rows rows = prov__query(PROV__DB(store),
                                  "SELECT uuid, name, host, description, scheduler, transport, "
                                  "settings FROM computer WHERE ?1 IN (0, id) ORDER BY name",
                                  PROV__ARGS(arg_int(id)));
    char text[PROV_UUID_SIZE];
    prov__uuid uuid = {{0}};
    json_t *settings;
    int rc;

    while ((rc = prov__next(&rows)) > 0 &&
           (rc = prov_json_parse(&settings, prov__column_text(&rows, 6), "a computer")) ==
               PROV_OK) {
        json_t *computer;

        prov__column_blob(&uuid, sizeof uuid, &rows, 0);
        computer = json_pack("{ss}", "uuid", prov__uuid_format(text, &uuid));
        for (int i = 1; i < 6 && rc == PROV_OK; i++)
            rc = prov__value_set(computer, sqlite3_column_name(rows.statement, i),
                                 prov__value_text(prov__column_text(&rows, i)));
        if (prov__value_set(computer, "settings", settings) < 0 || rc < 0)
            rc = PROV_ENOMEM;
        if (prov__value_append(list, computer) < 0 || rc < 0) {
            rc = prov__fail_memory();
            break;
        }
    }
    prov__finish(&rows);
    return rc;
}

int prov__computer_value(json_t **out, prov_store *store, const char *computer)
{
    char uuid[PROV_UUID_SIZE];
    json_t *list = json_array();
    int64_t id = 0;
    int rc = prov__computer_find(&id, uuid, store, computer);

    if (rc == PROV_OK)
        rc = describe(list, store, id);
    *out = rc < 0 ? NULL : json_incref(json_array_get(list, 0));
    json_decref(list);
    return rc;
}

int prov_computer_describe(char **json, prov_store *store, const char *computer)
{
    json_t *value;
    int rc;

    if (!json || !store || !computer)
        return prov__fail_null();
    rc = prov__computer_value(&value, store, computer);
    return prov__value_hand_over(json, value, rc);
}

int prov_computer_list(char **json, prov_store *store)
{
    json_t *list;

    if (!json || !store)
        return prov__fail_null();
    list = json_array();
    return prov__value_hand_over(json, list, describe(list, store, 0));
}
