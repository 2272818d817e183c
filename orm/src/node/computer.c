#include "node/computer.h"

#include <stdlib.h>
#include <string.h>

#include "base/arguments.h"
#include "base/error.h"
#include "node/free_name.h"
#include "node/node.h"
#include "node/setter.h"
#include "node/transaction.h"
#include "text/utf8.h"
#include "value/json_bytes.h"
#include "value/json_print.h"
#include "value/value.h"

/* ---- Finding one ---- */

static char *column_uuid(char out[PROV_UUID_SIZE], const prov__rows *row, int column)
{
    prov__uuid uuid = {0};

    prov__column_blob(&uuid, sizeof uuid, row, column);
    return prov__uuid_format(out, &uuid);
}

int prov__computer_find(int64_t *id, char uuid[PROV_UUID_SIZE], prov_store *store,
                        const char *computer)
{
    prov__uuid parsed;
    bool is_uuid = prov__uuid_parse(&parsed, computer);
    prov__rows rows =
        prov__query(PROV__DB(store), "SELECT id, uuid FROM computer WHERE name = ?1 OR uuid = ?2",
                    PROV__ARGS(arg_text(computer), arg_uuid(is_uuid ? &parsed : NULL)));
    bool found = prov__rows_next(&rows);
    int rc;

    if (found) {
        *id = prov__column_int(&rows, 0);
        column_uuid(uuid, &rows, 1);
    }
    if ((rc = prov__rows_finish(&rows, PROV_OK)) < 0)
        return rc;

    if (!found)
        return prov__fail(PROV_ENOTFOUND,
                          "there is no computer '%s'; 'prov computer add' sets one up", computer);
    return PROV_OK;
}

static int set_computer(prov_node *node, const char *computer)
{
    char uuid[PROV_UUID_SIZE] = "";
    int64_t id = 0;
    int rc;

    if ((rc = prov__node_begin_change(node, "set the computer")) < 0)
        return rc;
    if (computer && (rc = prov__computer_find(&id, uuid, node->store, computer)) < 0)
        return rc;

    node->computer_id = id;
    memcpy(node->computer_text, uuid, sizeof uuid);
    return PROV_OK;
}

int prov_node_set_computer(prov_node *node, const char *computer)
{
    int rc = prov__setter_begin(node);

    if (rc == PROV_OK)
        rc = set_computer(node, computer);
    return prov__setter_end(node, PROV__PART_FIELD, "computer", rc);
}

/* ---- Adding and changing ---- */

static const char *or_else(const char *text, const char *fallback)
{
    return text ? text : fallback;
}

/* Copies the caller's options, and gives their settings as checked JSON text, to be freed. */
static int read_options(prov_computer_options *out, char **settings,
                        const prov_computer_options *options)
{
    const char *name = "prov_computer_options";
    json_t *value;
    int rc;

    if ((rc = prov__sized_copy(out, sizeof *out, options, sizeof *out, name)) < 0)
        return rc;
    if ((rc = prov__flags_check(out->flags, 0, name)) < 0)
        return rc;
    if ((rc = prov_json_parse(&value, or_else(out->settings, "{}"), "the computer's settings")) < 0)
        return rc;

    if (!json_is_object(value))
        rc = prov__fail(PROV_EINVAL, "a computer's settings are a JSON object");
    return prov__value_hand_over(settings, value, rc);
}

static int insert_row(prov_store *store, const char *name, const prov__uuid *uuid,
                      const prov_computer_options *options, const char *settings)
{
    prov__db *db = PROV__DB(store);
    int rc = prov__execute(
        db, "INSERT OR IGNORE INTO computer VALUES (NULL, ?1, ?2, ?3, ?4, ?5, ?6, ?7)",
        PROV__ARGS(arg_uuid(uuid), arg_text(name), arg_text(or_else(options->host, "localhost")),
                   arg_text(or_else(options->description, "")),
                   arg_text(or_else(options->scheduler, "direct")),
                   arg_text(or_else(options->transport, "local")), arg_text(settings)));

    if (rc < 0)
        return rc;
    if (sqlite3_changes(db->handle) == 0)
        return prov__fail(PROV_EEXISTS, "a computer named '%s'%s exists already; choose another",
                          name, options->uuid ? ", or with that UUID," : "");
    return PROV_OK;
}

static int add(prov_store *store, const char *name, const prov_computer_options *options,
               const char *settings)
{
    prov__uuid uuid = prov__uuid_new();
    int rc;

    if (!*name)
        return prov__fail(PROV_EINVAL, "a computer needs a name");
    if (options->uuid && !prov__uuid_parse(&uuid, options->uuid))
        return prov__fail(PROV_EINVAL, "'%s' is not a UUID", options->uuid);

    if ((rc = prov__txn_begin(store, PROV__DURABLE)) < 0)
        return rc;
    return prov__txn_end(store, insert_row(store, name, &uuid, options, settings));
}

int prov_computer_add(prov_store *store, const char *name, const prov_computer_options *options)
{
    prov_computer_options given;
    char *settings;
    int rc;

    if (!store || !name)
        return prov__fail_null();
    if ((rc = prov__utf8_check(name, "the computer's name")) < 0)
        return rc;
    if ((rc = read_options(&given, &settings, options)) < 0)
        return rc;

    rc = add(store, name, &given, settings);
    free(settings);
    return rc;
}

static int update(prov_store *store, const char *computer, const prov_computer_options *options,
                  const char *settings)
{
    char uuid[PROV_UUID_SIZE];
    int64_t id = 0;
    int rc;

    if ((rc = prov__computer_find(&id, uuid, store, computer)) < 0)
        return rc;

    if ((rc = prov__txn_begin(store, PROV__DURABLE)) < 0)
        return rc;
    rc = prov__execute(PROV__DB(store),
                       "UPDATE computer"
                       " SET host = coalesce(?2, host),"
                       "  description = coalesce(?3, description),"
                       "  scheduler = coalesce(?4, scheduler),"
                       "  transport = coalesce(?5, transport),"
                       "  settings = json_patch(settings, ?6)"
                       " WHERE id = ?1",
                       PROV__ARGS(arg_int(id), arg_text(options->host),
                                  arg_text(options->description), arg_text(options->scheduler),
                                  arg_text(options->transport), arg_text(settings)));
    return prov__txn_end(store, rc);
}

int prov_computer_update(prov_store *store, const char *computer,
                         const prov_computer_options *options)
{
    prov_computer_options given;
    char *settings;
    int rc;

    if (!store || !computer)
        return prov__fail_null();
    if ((rc = read_options(&given, &settings, options)) < 0)
        return rc;

    rc = update(store, computer, &given, settings);
    free(settings);
    return rc;
}

int prov__computer_import(prov_store *store, const prov__rows *row, int first)
{
    static const char sql[] =
        "INSERT OR IGNORE INTO computer"
        " VALUES (NULL, ?1," PROV__SQL_FREE_NAME("computer") ", ?3, ?4, ?5, ?6, ?7)";

    return prov__execute_with_row(PROV__DB(store), sql, row, first);
}

/* ---- Describing ---- */

#define ALL_COMPUTERS 0

enum {
    UUID,
    NAME,
    HOST,
    DESCRIPTION,
    SCHEDULER,
    TRANSPORT,
    SETTINGS
};

static int append_description(json_t *list, const prov__rows *row)
{
    char uuid[PROV_UUID_SIZE];
    json_t *settings;
    int rc;

    if ((rc = prov_json_parse(&settings, prov__column_text(row, SETTINGS), "a computer")) < 0)
        return rc;

    /* clang-format off */
    json_t *description = json_pack(
        "{ss so so so so so so}",
        "uuid", column_uuid(uuid, row, UUID),
        "name", prov__value_text(prov__column_text(row, NAME)),
        "host", prov__value_text(prov__column_text(row, HOST)),
        "description", prov__value_text(prov__column_text(row, DESCRIPTION)),
        "scheduler", prov__value_text(prov__column_text(row, SCHEDULER)),
        "transport", prov__value_text(prov__column_text(row, TRANSPORT)),
        "settings", settings);
    /* clang-format on */
    return prov__value_append(list, description);
}

/* Appends the computer with this id, or ALL_COMPUTERS. */
static int append_descriptions(json_t *list, prov_store *store, int64_t id)
{
    prov__rows rows =
        prov__query(PROV__DB(store),
                    "SELECT uuid, name, host, description, scheduler, transport, settings"
                    " FROM computer"
                    " WHERE ?1 IN (?2, id)"
                    " ORDER BY name",
                    PROV__ARGS(arg_int(id), arg_int(ALL_COMPUTERS)));
    int rc = PROV_OK;

    while (rc == PROV_OK && prov__rows_next(&rows))
        rc = append_description(list, &rows);
    return prov__rows_finish(&rows, rc);
}

int prov__computer_value(json_t **out, prov_store *store, const char *computer)
{
    char uuid[PROV_UUID_SIZE];
    int64_t id = 0;
    int rc;

    *out = NULL;
    if ((rc = prov__computer_find(&id, uuid, store, computer)) < 0)
        return rc;

    json_t *list = json_array();
    rc = append_descriptions(list, store, id);
    if (rc == PROV_OK)
        *out = json_incref(json_array_get(list, 0));
    json_decref(list);
    return rc;
}

int prov_computer_describe(char **json, prov_store *store, const char *computer)
{
    if (!json || !store || !computer)
        return prov__fail_null();

    json_t *description;
    int rc = prov__computer_value(&description, store, computer);
    return prov__value_hand_over(json, description, rc);
}

int prov_computer_list(char **json, prov_store *store)
{
    if (!json || !store)
        return prov__fail_null();

    json_t *list = json_array();
    int rc = append_descriptions(list, store, ALL_COMPUTERS);
    return prov__value_hand_over(json, list, rc);
}
