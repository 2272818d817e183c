#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "node/node.h"

#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"

typedef struct rule {
    prov_link_type type;
    const char *name;
    prov_kind source, target;
} rule;

static const rule rules[] = {
    {PROV_LINK_INPUT_CALC, "input_calc", PROV_DATA, PROV_CALCULATION},
    {PROV_LINK_INPUT_WORK, "input_work", PROV_DATA, PROV_WORKFLOW},
    {PROV_LINK_CREATE, "create", PROV_CALCULATION, PROV_DATA},
    {PROV_LINK_RETURN, "return", PROV_WORKFLOW, PROV_DATA},
    {PROV_LINK_CALL_CALC, "call_calc", PROV_WORKFLOW, PROV_CALCULATION},
    {PROV_LINK_CALL_WORK, "call_work", PROV_WORKFLOW, PROV_WORKFLOW},
};

static const rule *rule_for(prov_link_type type)
{
    for (size_t i = 0; i < PROV__COUNT(rules); i++)
        if (rules[i].type == type)
            return &rules[i];
    return NULL;
}

const char *prov_link_type_name(prov_link_type type)
{
    return rule_for(type) ? rule_for(type)->name : NULL;
}

prov_link_type prov__link_type_between(const char *name, prov_kind source, prov_kind target)
{
    for (size_t i = 0; i < PROV__COUNT(rules); i++)
        if (rules[i].source == source && rules[i].target == target && name &&
            strcmp(rules[i].name, name) == 0)
            return rules[i].type;
    return (prov_link_type)0;
}

static const char *a_kind(prov_kind kind)
{
    return kind == PROV_DATA ? "data" : kind == PROV_CALCULATION ? "a calculation" : "a workflow";
}

/* Labels follow AiiDA's rules, so that every graph can be exported to it. */
int prov__label_check(const char *label)
{
    static const char keywords[] =
        " False None True and as assert async await break class continue def del elif else except"
        " finally for from global if import in is lambda nonlocal not or pass raise return try"
        " while with yield ";
    size_t length = strspn(label, LETTERS "0123456789_");
    char word[16];

    if (length == 0 || length > 255 || label[length] || !strchr(LETTERS, label[0]) ||
        label[length - 1] == '_')
        return prov__fail(PROV_EINVAL,
                          "'%s' cannot be a link label; use up to 255 letters, digits and '_', "
                          "starting with a letter and not ending in '_'",
                          label);
    if (length + 3 > sizeof word)
        return PROV_OK;
    word[0] = ' ';
    memcpy(word + 1, label, length);
    memcpy(word + 1 + length, " ", 2);
    if (strstr(keywords, word))
        return prov__fail(PROV_EINVAL,
                          "'%s' cannot be a link label, as AiiDA refuses Python's keywords; "
                          "choose another, such as '%s_value'",
                          label, label);
    return PROV_OK;
}

int prov__link_insert(prov_store *store, int64_t source, prov_link_type type, const char *label,
                      int64_t target)
{
    prov__db *db = PROV__DB(store);
    int rc =
        prov__execute(db, "INSERT INTO link VALUES (?1, ?2, ?3, ?4)",
                      PROV__ARGS(arg_int(target), arg_int(type), arg_text(label), arg_int(source)));

    if (rc < 0 && sqlite3_extended_errcode(db->handle) == SQLITE_CONSTRAINT_FOREIGNKEY)
        return prov__fail(PROV_ELINK,
                          "cannot store the link '%s': node %" PRId64 " or %" PRId64
                          " has been deleted",
                          label, source, target);
    return rc;
}

static int refuse_sealed(const prov_node *process, const char *label)
{
    return prov__fail(PROV_EIMMUTABLE,
                      "cannot add the link '%s': process %" PRId64 " is sealed, so it has ended",
                      label, process->id);
}

int prov__link_write(prov_node *source, prov_link_type type, const char *label, prov_node *target)
{
    prov__db *db = PROV__DB(source->store);
    int64_t sealed;
    int rc;

    if (!(type & PROV_LINKS_INPUT)) {
        if ((rc = prov__query_int(&sealed, db, "SELECT sealed FROM node WHERE id = ?1",
                                  PROV__ARGS(arg_int(source->id)))) < 0)
            return rc;
        if (sealed)
            return refuse_sealed(source, label);
    }
    if (type & PROV_LINKS_OUTPUT &&
        (rc = prov__query_int(
             NULL, db, "SELECT 1 FROM link WHERE source = ?1 AND type = ?2 AND label = ?3",
             PROV__ARGS(arg_int(source->id), arg_int(type), arg_text(label)))) != 0)
        return rc < 0 ? rc
                      : prov__fail(PROV_ELINK,
                                   "process %" PRId64 " already has an output '%s'; "
                                   "choose another label",
                                   source->id, label);
    return prov__link_insert(source->store, source->id, type, label, target->id);
}

int prov__link_check(const prov_node *source, prov_link_type type, const char *label,
                     const prov_node *target)
{
    const rule *r = rule_for(type);
    int rc =
        r ? prov__label_check(label) : prov__fail(PROV_EINVAL, "%d is not a link type", (int)type);

    if (rc < 0)
        return rc;
    if (source->store != target->store)
        return prov__fail(PROV_ELINK,
                          "cannot add the link '%s': its ends belong to different store handles; "
                          "load both through one",
                          label);
    if (memcmp(&source->uuid, &target->uuid, sizeof source->uuid) == 0)
        return prov__fail(PROV_ELINK, "cannot add the link '%s' from a node to itself", label);
    if (source->kind != r->source || target->kind != r->target)
        return prov__fail(PROV_ELINK,
                          "cannot add the link '%s': %s goes from %s to %s, not from %s to %s",
                          label, r->name, a_kind(r->source), a_kind(r->target),
                          a_kind(source->kind), a_kind(target->kind));
    if (source->sealed || target->sealed)
        return refuse_sealed(source->sealed ? source : target, label);
    if (source->kind != PROV_DATA && !source->id)
        return prov__fail(PROV_ELINK, "cannot add the %s link '%s': store its process first",
                          r->name, label);
    if (r->type == PROV_LINK_RETURN && !target->id)
        return prov__fail(PROV_ELINK,
                          "cannot return '%s': a workflow returns only stored data; "
                          "have a calculation make it",
                          label);
    if (r->type == PROV_LINK_CREATE && target->id)
        return prov__fail(PROV_ELINK,
                          "cannot create '%s': node %" PRId64 " is stored, and a calculation makes "
                          "only new data; use prov_node_copy()",
                          label, target->id);
    if (!(type & PROV_LINKS_INPUT) && type != PROV_LINK_RETURN &&
        prov__ports_find(&target->incoming, type, NULL))
        return prov__fail(PROV_ELINK, "cannot add the link '%s': a node has only one %s", label,
                          type == PROV_LINK_CREATE ? "creator" : "caller");
    return PROV_OK;
}

int prov_node_link(prov_node *source, prov_link_type type, const char *label, prov_node *target)
{
    int rc;

    if (!source || !label || !target)
        return prov__fail_null();
    if ((rc = prov__link_check(source, type, label, target)) < 0)
        return rc;
    if (type == PROV_LINK_RETURN)
        return (rc = prov__txn_begin(source->store, PROV__WRITE)) < 0
                   ? rc
                   : prov__txn_end(source->store, prov__link_write(source, type, label, target));
    if ((rc = prov__node_begin_change(target, "add a link to it")) < 0)
        return rc;
    if (prov__ports_find(&target->incoming, type, label))
        return prov__fail(PROV_ELINK, "the process already has an input '%s'; choose another label",
                          label);
    return prov__ports_add(&target->incoming, type, label, source);
}

/* ---- Reading ---- */

typedef struct link_rows {
    struct link_row {
        prov_link_type type;
        char *label;
        int64_t other;
    } * items;
    size_t count, capacity;
} link_rows;

static int read_links(link_rows *links, prov_node *node, prov_direction direction, unsigned types)
{
    prov__rows rows = prov__query(PROV__DB(node->store),
                                  direction == PROV_INCOMING
                                      ? "SELECT type, label, source FROM link WHERE target = ?1 "
                                        "AND type & ?2 ORDER BY type, label, source"
                                      : "SELECT type, label, target FROM link WHERE source = ?1 "
                                        "AND type & ?2 ORDER BY type, label, target",
                                  PROV__ARGS(arg_int(node->id), arg_int(types)));
    int rc;

    while ((rc = prov__next(&rows)) > 0 && (rc = PROV__RESERVE(links)) == PROV_OK) {
        struct link_row link = {(prov_link_type)prov__column_int(&rows, 0), NULL,
                                prov__column_int(&rows, 2)};

        if ((rc = prov__string_set(&link.label, prov__column_text(&rows, 1))) < 0)
            break;
        links->items[links->count++] = link;
    }
    prov__finish(&rows);
    return rc;
}

int prov_node_each_link(prov_node *node, prov_direction direction, unsigned types,
                        prov_link_fn *visit, void *context)
{
    link_rows links = {0};
    int rc = PROV_OK;

    if (!node || !visit)
        return prov__fail_null();
    if (direction != PROV_INCOMING && direction != PROV_OUTGOING)
        return prov__fail(PROV_EINVAL, "a direction is PROV_INCOMING or PROV_OUTGOING");
    if (!node->id) {
        for (size_t i = 0; direction == PROV_INCOMING && i < node->incoming.count && !rc; i++) {
            prov__port port = node->incoming.items[i];

            rc = port.type & types ? visit(port.type, port.label, port.node, context) : PROV_OK;
        }
        return rc;
    }
    rc = read_links(&links, node, direction, types);
    for (size_t i = 0; i < links.count; i++) {
        prov_node *other = NULL;

        if (rc == PROV_OK &&
            (rc = prov_node_load_id(&other, node->store, links.items[i].other)) == PROV_OK)
            rc = visit(links.items[i].type, links.items[i].label, other, context);
        prov_node_free(other);
        free(links.items[i].label);
    }
    free(links.items);
    return rc;
}

static int collect(prov_link_type type, const char *label, prov_node *other, void *ports)
{
    return prov__ports_add(ports, type, label, other);
}

int prov__node_ports(prov__ports *out, prov_node *node, prov_direction direction, unsigned types)
{
    return prov_node_each_link(node, direction, types, collect, out);
}

/* A NULL label stands for any. */
static int follow(prov_node **out, prov_node *node, prov_link_type type, const char *label,
                  const char *role)
{
    bool outgoing = label && type & PROV_LINKS_OUTPUT;
    const prov__port *pending = prov__ports_find(&node->incoming, type, label);
    int64_t id;
    int rc;

    *out = NULL;
    if (!node->id && !outgoing && pending) {
        *out = prov_node_retain(pending->node);
        return PROV_OK;
    }
    rc = prov__query_int(&id, PROV__DB(node->store),
                         outgoing ? "SELECT target FROM link "
                                    "WHERE source = ?1 AND type = ?2 AND label = ?3"
                         : label  ? "SELECT source FROM link "
                                    "WHERE target = ?1 AND type = ?2 AND label = ?3"
                                  : "SELECT source FROM link "
                                    "WHERE target = ?1 AND type = ?2 AND ?3 IS NULL",
                         PROV__ARGS(arg_int(node->id), arg_int(type), arg_text(label)));
    if (rc == 0)
        return prov__fail(PROV_ENOTFOUND, "there is no %s%s%s%s of the %s node %" PRId64, role,
                          label ? " '" : "", label ? label : "", label ? "'" : "", node->type,
                          node->id);
    return rc < 0 ? rc : prov_node_load_id(out, node->store, id);
}

int prov_node_input(prov_node **out, prov_node *process, const char *label)
{
    if (!out || !process || !label)
        return prov__fail_null();
    return follow(out, process,
                  process->kind == PROV_WORKFLOW ? PROV_LINK_INPUT_WORK : PROV_LINK_INPUT_CALC,
                  label, "input");
}

int prov_node_output(prov_node **out, prov_node *process, const char *label)
{
    if (!out || !process || !label)
        return prov__fail_null();
    return follow(out, process,
                  process->kind == PROV_CALCULATION ? PROV_LINK_CREATE : PROV_LINK_RETURN, label,
                  "output");
}

int prov_node_creator(prov_node **out, prov_node *data)
{
    if (!out || !data)
        return prov__fail_null();
    return follow(out, data, PROV_LINK_CREATE, NULL, "creator");
}
