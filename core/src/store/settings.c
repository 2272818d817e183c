#include "store/settings.h"

#include <prov/text.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/error.h"
#include "text/pattern.h"
#include "value/value.h"

typedef struct setting {
    const char *key;
    int (*parse)(json_t **out, const char *text);
    const char *initial; /* as JSON */
    const char *help;
} setting;

static int parse_boolean(json_t **out, const char *text)
{
    static const char *const words[] = {"false", "true", "no", "yes", "off", "on", "0", "1"};

    for (size_t i = 0; i < PROV__COUNT(words); i++)
        if (strcasecmp(text, words[i]) == 0) {
            *out = json_boolean(i % 2);
            return PROV_OK;
        }
    return prov__fail(PROV_EINVAL, "'%s' is neither true nor false", text);
}

static int parse_size(json_t **out, const char *text)
{
    int64_t size;
    int rc = prov_size_parse(&size, text);

    if (rc == PROV_OK)
        *out = json_integer(size);
    return rc;
}

static int parse_seconds(json_t **out, const char *text)
{
    if (!*text || strlen(text) > 9 || text[strspn(text, "0123456789")])
        return prov__fail(PROV_EINVAL, "'%s' is not a whole number of seconds", text);
    *out = json_integer(strtol(text, NULL, 10));
    return PROV_OK;
}

static int parse_durability(json_t **out, const char *text)
{
    if (strcmp(text, "normal") != 0 && strcmp(text, "full") != 0)
        return prov__fail(PROV_EINVAL, "'%s' is neither normal nor full", text);
    *out = json_string(text);
    return PROV_OK;
}

static int parse_list(json_t **out, const char *text, const char *separators)
{
    int rc = PROV_OK;
    json_t *item;
    size_t i;

    if (*text == '[') {
        rc = prov_json_parse(out, text, "the list");
    } else {
        *out = json_array();
        for (size_t length; *text && rc == PROV_OK; text += length + (text[length] != '\0'))
            if ((length = strcspn(text, separators)) > 0)
                rc = prov__value_append(*out, json_stringn_nocheck(text, length));
    }
    json_array_foreach (*out, i, item)
        if (!json_is_string(item) || prov__value_big_integer(item))
            rc = prov__fail(PROV_EINVAL, "the list holds %s; it takes only strings",
                            prov__value_type_name(item));
    return rc < 0 || !*out ? rc : prov__value_check(*out, "the list");
}

static int parse_patterns(json_t **out, const char *text)
{
    int rc = parse_list(out, text, ", ");

    for (size_t i = 0; i < json_array_size(*out) && rc == PROV_OK; i++)
        rc = prov__pattern_check(json_string_value(json_array_get(*out, i)));
    return rc;
}

static int parse_paths(json_t **out, const char *text)
{
    int rc = parse_list(out, text, ",:");

    for (size_t i = 0; i < json_array_size(*out) && rc == PROV_OK; i++)
        if (*json_string_value(json_array_get(*out, i)) != '/')
            rc = prov__fail(PROV_EINVAL, "'%s' is not an absolute path",
                            json_string_value(json_array_get(*out, i)));
    return rc;
}

static const setting settings[] = {
    {"caching.default_enabled", parse_boolean, "true",
     "Whether calculations look in the cache, where neither list decides"},
    {"caching.disabled_for", parse_patterns, "[]", "Patterns of process types that always run"},
    {"caching.enabled_for", parse_patterns, "[]",
     "Patterns of process types that look in the cache"},
    {"durability", parse_durability, "\"normal\"",
     "normal syncs the results of commands and jobs; full syncs every commit"},
    {"gc.max_size", parse_size, "0",
     "Free the least recently used results when contents pass this size; 0 for no limit"},
    {"run.copy_limit", parse_size, "1073741824",
     "Input files larger than this are recorded by digest and not copied"},
    {"run.linger", parse_seconds, "5",
     "Seconds to wait for processes that a command leaves behind"},
    {"run.system_paths", parse_paths, "[]",
     "Folders of software that hermetic commands may read, beside /usr and its like"},
    {"run.trace", parse_boolean, "false", "Whether commands are traced by default"},
};

static int find(const setting **out, const char *key)
{
    prov__buffer keys = {0};
    int rc;

    for (*out = settings; *out < settings + PROV__COUNT(settings); ++*out)
        if (strcmp((*out)->key, key) == 0)
            return PROV_OK;
    for (size_t i = 0; i < PROV__COUNT(settings); i++)
        prov__buffer_printf(&keys, "%s%s", i ? ", " : "", settings[i].key);
    rc = prov__fail(PROV_ENOTFOUND, "there is no setting '%s'; the settings are %s", key,
                    keys.failed ? "listed by 'prov config'" : keys.bytes);
    prov__buffer_clear(&keys);
    return rc;
}

int prov__config_changes(json_t **out, prov__core *core)
{
    prov__rows rows = prov__query(&core->db, "SELECT key, value FROM setting", NULL);
    json_t *value;
    int rc;

    *out = NULL;
    while ((rc = prov__next(&rows)) > 0) {
        *out = *out ? *out : json_object();
        if ((rc = prov_json_parse(&value, prov__column_text(&rows, 1),
                                  prov__column_text(&rows, 0))) < 0 ||
            (rc = prov__value_set(*out, prov__column_text(&rows, 0), value)) < 0)
            break;
    }
    prov__finish(&rows);
    if (rc < 0) {
        json_decref(*out);
        *out = NULL;
    }
    return rc;
}

int prov__config_get(json_t **out, prov__core *core, const char *key)
{
    json_t *changes = NULL;
    const setting *s;
    int rc;

    *out = NULL;
    if ((rc = find(&s, key)) < 0 || (core && (rc = prov__config_changes(&changes, core)) < 0))
        return rc;
    if (!(*out = json_incref(json_object_get(changes, key))))
        rc = prov_json_parse(out, s->initial, key);
    json_decref(changes);
    return rc;
}

int prov__config_number(int64_t *out, prov__core *core, const char *key)
{
    json_t *value;
    int rc = prov__config_get(&value, core, key);

    *out = json_is_true(value) ? 1 : json_integer_value(value);
    json_decref(value);
    return rc;
}

/* A pattern in both lists could never be decided, so it is refused before it stops a calculation.
 */
static int check_lists_differ(prov__core *core)
{
    json_t *changes, *item;
    int rc = prov__config_changes(&changes, core);
    size_t i;

    json_array_foreach (json_object_get(changes, "caching.enabled_for"), i, item)
        if (json_is_string(item) &&
            prov__value_lists(json_object_get(changes, "caching.disabled_for"),
                              json_string_value(item)))
            rc = prov__fail(PROV_ECONFIG,
                            "'%s' would be in both caching.enabled_for and caching.disabled_for; "
                            "take it out of the other list first",
                            json_string_value(item));
    json_decref(changes);
    return rc;
}

int prov__config_set(prov__core *core, const char *key, const char *text)
{
    json_t *value = NULL;
    char *json = NULL;
    const setting *s;
    int rc = find(&s, key);

    if (rc == PROV_OK && text) {
        if ((rc = s->parse(&value, text)) < 0)
            rc = prov__fail(rc, "cannot set %s: %s", key, prov_error_message());
        rc = prov__value_hand_over(&json, value, rc);
    }
    if (rc == PROV_OK && (rc = prov__core_begin(core, PROV__DURABLE)) == PROV_OK) {
        rc = json ? prov__execute(&core->db, "REPLACE INTO setting VALUES (?1, ?2)",
                                  PROV__ARGS(arg_text(key), arg_text(json)))
                  : prov__execute(&core->db, "DELETE FROM setting WHERE key = ?1",
                                  PROV__ARGS(arg_text(key)));
        rc = prov__core_end(core, rc < 0 ? rc : check_lists_differ(core));
    }
    free(json);
    return rc < 0 ? rc : prov__config_apply(core);
}

int prov__config_list(json_t **out, prov__core *core)
{
    int rc = PROV_OK;

    *out = json_array();
    for (const setting *s = settings; s < settings + PROV__COUNT(settings) && rc == PROV_OK; s++) {
        json_t *value = NULL, *initial = NULL;

        if ((rc = prov__config_get(&value, core, s->key)) == PROV_OK &&
            (rc = prov__config_get(&initial, NULL, s->key)) == PROV_OK)
            rc = prov__value_append(*out, json_pack("{ss sO sO ss}", "key", s->key, "value", value,
                                                    "default", initial, "help", s->help));
        json_decref(value);
        json_decref(initial);
    }
    return rc;
}

int prov__config_apply(prov__core *core)
{
    json_t *value;
    int rc = prov__config_get(&value, core, "durability");

    /* Without WAL, only a full sync rules out corruption by a power cut. */
    core->db.sync_always =
        core->network || (json_is_string(value) && strcmp(json_string_value(value), "full") == 0);
    json_decref(value);
    return rc;
}
