/* W3C PROV-JSON: data are entities, processes are activities, and users are agents. */
#include <stdio.h>

#include "archive/archive.h"
#include "base/error.h"
#include "value/value.h"

#define NAME(column) "'uuid:' || prov_uuid(" column ")"
#define COMMON                                                                                     \
    "'prov:label', nullif(label, ''), 'prov:type', type, 'p:hash', lower(hex(hash)), "             \
    "'p:attributes', attributes"
#define LINKS(types)                                                                               \
    "FROM link CROSS JOIN node AS a ON a.id = source CROSS JOIN node AS b ON b.id = target WHERE " \
    "target = ?1 AND link.type & " #types
#define LINK_NAME "printf('_:l%d.%d.%d.%s', source, target, link.type, link.label)"

/* For one node, each gives rows of: a node that must be exported too, a name, and an object. */
static const char *const sections[][2] = {
    {"entity", "SELECT id, " NAME("uuid") ", json_patch('{}', json_object(" COMMON
                                          ")) FROM node WHERE id = ?1 AND kind = 1"},
    {"activity",
     "SELECT id, " NAME(
         "uuid") ", json_patch('{}', json_object(" COMMON
                 ", 'p:process_type', process_type, 'p:cached_from', prov_uuid(cached_from),"
                 " 'prov:startTime', prov_time(created), 'prov:endTime', prov_time(created + "
                 "iif(cached_from IS NULL, coalesce(duration, 0), 0)))) FROM node WHERE id = ?1 "
                 "AND kind > 1"},
    {"wasAssociatedWith",
     "SELECT id, '_:u' || id, json_object('prov:activity', " NAME(
         "uuid") ", 'prov:agent', 'p:user' || user) FROM node WHERE id = ?1 AND kind > 1"},
    {"used",
     "SELECT source, " LINK_NAME ", json_object('prov:activity', " NAME(
         "b.uuid") ", 'prov:entity', " NAME("a.uuid") ", 'prov:role', link.label) " LINKS(3)},
    {"wasGeneratedBy",
     "SELECT source, " LINK_NAME ", json_object('prov:entity', " NAME(
         "b.uuid") ", 'prov:activity', " NAME("a.uuid") ", 'prov:role', link.label) " LINKS(4)},
    {"wasInfluencedBy",
     "SELECT source, " LINK_NAME ", json_object('prov:influencee', " NAME(
         "b.uuid") ", 'prov:influencer', " NAME("a.uuid") ", 'prov:label', link.label) " LINKS(8)},
    {"wasStartedBy", "SELECT source, " LINK_NAME ", json_object('prov:activity', " NAME(
                         "b.uuid") ", 'prov:starter', " NAME("a.uuid") ") " LINKS(48)}};

static int write_section(int64_t *count, FILE *file, prov__export *e, const char *name,
                         const char *sql, const prov__ids *ids)
{
    const char *separator = "";
    int rc = PROV_OK;

    fprintf(file, ",\n\"%s\": {", name);
    for (size_t i = 0; i < ids->count && rc == PROV_OK; i++) {
        prov__rows rows = prov__query(PROV__DB(e->store), sql, PROV__ARGS(arg_int(ids->items[i])));

        while ((rc = prov__next(&rows)) > 0) {
            json_t *key = prov__value_text(prov__column_text(&rows, 1));

            if (!prov__column_int(&rows, 0) ||
                prov__set_has(&e->nodes, prov__column_int(&rows, 0))) {
                fprintf(file, "%s\n  ", separator);
                (void)json_dumpf(key, file, JSON_ENCODE_ANY);
                fprintf(file, ": %s", prov__column_text(&rows, 2));
                separator = ",";
                ++*count;
            }
            json_decref(key);
        }
        prov__finish(&rows);
    }
    fputs("}", file);
    return rc;
}

int prov__export_prov_json(prov__export *export)
{
    FILE *file = fopen(export->draft, "wxe");
    prov__node_set users = {0};
    int64_t others = 0;
    int rc = PROV_OK;

    if (!file)
        return prov__fail_errno("cannot write '%s'", export->draft);
    fputs("{\"prefix\": {\"uuid\": \"urn:uuid:\", \"p\": \"urn:x-prov:\"}", file);
    for (size_t i = 0; i < PROV__COUNT(sections) && rc == PROV_OK; i++)
        rc = write_section(i < 3 ? &others : &export->links, file, export, sections[i][0],
                           sections[i][1], &export->nodes.ids);
    for (size_t i = 0; i < export->nodes.ids.count && rc == PROV_OK; i++)
        rc = prov__set_add_rows(&users, PROV__DB(export->store),
                                "SELECT user FROM node WHERE id = ?1 AND kind > 1",
                                PROV__ARGS(arg_int(export->nodes.ids.items[i])));
    if (rc == PROV_OK)
        rc = write_section(
            &others, file, export, "agent",
            "SELECT 0, 'p:user' || id, json_object('prov:label', email) FROM user WHERE id = ?1",
            &users.ids);
    fputs("}\n", file);
    if ((ferror(file) | fclose(file)) && rc == PROV_OK)
        rc = prov__fail_errno("cannot write the file");
    prov__set_clear(&users);
    return rc;
}
