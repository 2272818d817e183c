#include "node/link_rules.h"

#include <inttypes.h>
#include <string.h>

#include "base/array.h"
#include "base/error.h"
#include "node/node.h"
#include "node/ports.h"

/* ---- Types ---- */

typedef struct link_rule {
    prov_link_type type;
    const char *name;
    prov_kind source;
    prov_kind target;
} link_rule;

static const link_rule rules[] = {
    {.type = PROV_LINK_INPUT_CALC,
     .name = "input_calc",
     .source = PROV_DATA,
     .target = PROV_CALCULATION},
    {.type = PROV_LINK_INPUT_WORK,
     .name = "input_work",
     .source = PROV_DATA,
     .target = PROV_WORKFLOW},
    {.type = PROV_LINK_CREATE, .name = "create", .source = PROV_CALCULATION, .target = PROV_DATA},
    {.type = PROV_LINK_RETURN, .name = "return", .source = PROV_WORKFLOW, .target = PROV_DATA},
    {.type = PROV_LINK_CALL_CALC,
     .name = "call_calc",
     .source = PROV_WORKFLOW,
     .target = PROV_CALCULATION},
    {.type = PROV_LINK_CALL_WORK,
     .name = "call_work",
     .source = PROV_WORKFLOW,
     .target = PROV_WORKFLOW},
};

static const link_rule *rule_for(prov_link_type type)
{
    for (size_t i = 0; i < PROV__COUNT(rules); i++)
        if (rules[i].type == type)
            return &rules[i];
    return NULL;
}

const char *prov_link_type_name(prov_link_type type)
{
    const link_rule *rule = rule_for(type);

    return rule ? rule->name : NULL;
}

prov_link_type prov__link_type_between(const char *name, prov_kind source, prov_kind target)
{
    for (size_t i = 0; name && i < PROV__COUNT(rules); i++) {
        const link_rule *rule = &rules[i];

        if (rule->source == source && rule->target == target && strcmp(rule->name, name) == 0)
            return rule->type;
    }
    return (prov_link_type)0;
}

/* ---- Labels. They follow AiiDA's rules, so that every graph can be exported to it. ---- */

#define LETTERS          "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
#define LABEL_LENGTH_MAX 255

static bool is_well_formed(const char *label)
{
    size_t length = strspn(label, LETTERS "0123456789_");

    if (length == 0 || length > LABEL_LENGTH_MAX || label[length] != '\0')
        return false;
    return strchr(LETTERS, label[0]) && label[length - 1] != '_';
}

static bool is_python_keyword(const char *label)
{
    static const char *const keywords[] = {
        "False", "None",     "True",  "and",    "as",   "assert", "async",  "await",    "break",
        "class", "continue", "def",   "del",    "elif", "else",   "except", "finally",  "for",
        "from",  "global",   "if",    "import", "in",   "is",     "lambda", "nonlocal", "not",
        "or",    "pass",     "raise", "return", "try",  "while",  "with",   "yield"};

    /* Every link is checked, so the first letter spares most of the comparisons. */
    for (size_t i = 0; i < PROV__COUNT(keywords); i++)
        if (label[0] == keywords[i][0] && strcmp(label, keywords[i]) == 0)
            return true;
    return false;
}

int prov__label_check(const char *label)
{
    if (!is_well_formed(label))
        return prov__fail(PROV_EINVAL,
                          "'%s' cannot be a link label; use up to %d letters, digits and '_', "
                          "starting with a letter and not ending in '_'",
                          label, LABEL_LENGTH_MAX);
    if (is_python_keyword(label))
        return prov__fail(PROV_EINVAL,
                          "'%s' cannot be a link label, as AiiDA refuses Python's keywords; "
                          "choose another, such as '%s_value'",
                          label, label);
    return PROV_OK;
}

/* ---- The nodes at the ends ---- */

static const char *kind_in_words(prov_kind kind)
{
    if (kind == PROV_DATA)
        return "data";
    return kind == PROV_CALCULATION ? "a calculation" : "a workflow";
}

int prov__link_fail_sealed(const prov_node *process, const char *label)
{
    return prov__fail(PROV_EIMMUTABLE,
                      "cannot add the link '%s': process %" PRId64 " is sealed, so it has ended",
                      label, process->id);
}

/* Whether such a link could ever join these nodes. */
static int check_ends(const prov_node *source, const link_rule *rule, const char *label,
                      const prov_node *target)
{
    if (source->store != target->store)
        return prov__fail(PROV_ELINK,
                          "cannot add the link '%s': its ends belong to different store handles; "
                          "load both through one",
                          label);
    if (memcmp(&source->uuid, &target->uuid, sizeof source->uuid) == 0)
        return prov__fail(PROV_ELINK, "cannot add the link '%s' from a node to itself", label);
    if (source->kind != rule->source || target->kind != rule->target)
        return prov__fail(
            PROV_ELINK, "cannot add the link '%s': %s goes from %s to %s, not from %s to %s", label,
            rule->name, kind_in_words(rule->source), kind_in_words(rule->target),
            kind_in_words(source->kind), kind_in_words(target->kind));
    return PROV_OK;
}

/* Whether it can join them as they are at present. */
static int check_states(const prov_node *source, const link_rule *rule, const char *label,
                        const prov_node *target)
{
    if (source->sealed)
        return prov__link_fail_sealed(source, label);
    if (target->sealed)
        return prov__link_fail_sealed(target, label);

    if (source->kind != PROV_DATA && !source->id)
        return prov__fail(PROV_ELINK, "cannot add the %s link '%s': store its process first",
                          rule->name, label);
    if (rule->type == PROV_LINK_RETURN && !target->id)
        return prov__fail(PROV_ELINK,
                          "cannot return '%s': a workflow returns only stored data; "
                          "have a calculation make it",
                          label);
    if (rule->type == PROV_LINK_CREATE && target->id)
        return prov__fail(PROV_ELINK,
                          "cannot create '%s': node %" PRId64 " is stored, and a calculation makes "
                          "only new data; use prov_node_copy()",
                          label, target->id);

    bool allows_only_one = rule->type & (PROV_LINK_CREATE | PROV_LINKS_CALL);
    if (allows_only_one && prov__ports_find(&target->incoming, rule->type, NULL))
        return prov__fail(PROV_ELINK, "cannot add the link '%s': a node has only one %s", label,
                          rule->type == PROV_LINK_CREATE ? "creator" : "caller");
    return PROV_OK;
}

int prov__link_check(const prov_node *source, prov_link_type type, const char *label,
                     const prov_node *target)
{
    const link_rule *rule = rule_for(type);
    int rc;

    if (!rule)
        return prov__fail(PROV_EINVAL, "%d is not a link type", (int)type);
    if ((rc = prov__label_check(label)) < 0)
        return rc;
    if ((rc = check_ends(source, rule, label, target)) < 0)
        return rc;
    return check_states(source, rule, label, target);
}
