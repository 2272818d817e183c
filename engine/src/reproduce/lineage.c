#include "reproduce/lineage.h"

#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/error.h"
#include "command/named_values.h"
#include "file/path.h"
#include "text/shell.h"
#include "value/value.h"

#define STREAM_PREFIX   PROV__STORE_NAME "/"
#define PLAIN_NAME_SIZE 100

int prov__lineage_new(prov_lineage **out)
{
    *out = calloc(1, sizeof **out);
    if (!*out)
        return prov__fail_memory();

    (*out)->outside_files = json_object();
    return (*out)->outside_files ? PROV_OK : prov__fail_memory();
}

int prov__lineage_add_step(prov__lineage_step **out, prov_lineage *lineage)
{
    int rc;

    if ((rc = PROV__RESERVE(&lineage->steps)) < 0)
        return rc;

    *out = &lineage->steps.items[lineage->steps.count++];
    **out = (prov__lineage_step){.facts = json_object(), .feeds = json_object()};
    if (!(*out)->facts || !(*out)->feeds)
        return prov__fail_memory();
    return PROV_OK;
}

static void clear_step(prov__lineage_step *step)
{
    json_decref(step->facts);
    prov__tree_clear(&step->inputs);
    prov__tree_clear(&step->outputs);
    json_decref(step->feeds);
    free(step->obstacle);
    free(step->lack);
    free(step->caveat);
    free(step->claim);
    free(step->gap);
    free(step->missing_program);
}

void prov_lineage_free(prov_lineage *lineage)
{
    if (!lineage)
        return;

    for (size_t i = 0; i < lineage->steps.count; i++)
        clear_step(&lineage->steps.items[i]);
    free(lineage->steps.items);
    free(lineage->result_output);
    free(lineage->result_name);
    json_decref(lineage->outside_files);
    json_decref(lineage->warnings);
    free(lineage->project);
    prov__set_clear(&lineage->nodes);
    prov__zip_close(&lineage->crate);
    free(lineage->crate_path);
    json_decref(lineage->members);
    free(lineage);
}

/* ---- Facts ---- */

json_t *prov__fact(const prov__lineage_step *step, const char *key)
{
    return json_object_get(step->facts, key);
}

const char *prov__fact_text(const prov__lineage_step *step, const char *key)
{
    return json_string_value(prov__fact(step, key));
}

int prov__fact_bytes(char **out, const prov__lineage_step *step, const char *key)
{
    *out = NULL;
    if (!prov__fact_text(step, key))
        return PROV_OK;
    return prov_json_to_bytes(out, prov__fact(step, key));
}

int prov__fact_list(prov__strings *out, const prov__lineage_step *step, const char *key)
{
    const json_t *item;
    size_t i;

    json_array_foreach (prov__fact(step, key), i, item) {
        char *bytes;
        int rc;

        if ((rc = prov_json_to_bytes(&bytes, item)) < 0)
            return rc;
        if ((rc = prov__strings_adopt(out, bytes)) < 0)
            return rc;
    }
    return PROV_OK;
}

int prov__fact_append(prov__lineage_step *step, const char *key, const char *bytes)
{
    int rc;

    if (!prov__fact(step, key) && (rc = prov__value_set(step->facts, key, json_array())) < 0)
        return rc;
    return prov__value_append(prov__fact(step, key), prov_json_from_bytes(bytes));
}

/* ---- Files ---- */

const json_t *prov__lineage_member(const prov_lineage *lineage, const prov__entry *file)
{
    char hex[PROV_HASH_SIZE];

    if (!prov__entry_is_file(file))
        return NULL;
    return json_object_get(lineage->members, prov__digest_format(hex, &file->digest));
}

int prov__feed_find(json_t **out, const prov__lineage_step *step, const char *input)
{
    json_t *key = prov_json_from_bytes(input);

    if (!key)
        return prov__fail_memory();
    *out = json_object_get(step->feeds, json_string_value(key));
    json_decref(key);
    return PROV_OK;
}

int prov__is_first_input(bool *out, const prov__lineage_step *step, const prov__entry *input)
{
    json_t *feed = NULL;
    int rc = prov__feed_find(&feed, step, input->name);

    *out = rc == PROV_OK && !feed && prov__entry_is_file(input);
    return rc;
}

size_t prov__feed_step(const json_t *feed)
{
    return (size_t)json_integer_value(json_object_get(feed, "step"));
}

const char *prov__file_name_shown(const char *name)
{
    return prov__starts_with(name, STREAM_PREFIX) ? name + strlen(STREAM_PREFIX) : name;
}

int prov__file_name_in_project(char **out, const prov__lineage_step *step, const char *name)
{
    int rc;

    *out = NULL;
    if (!prov__starts_with(name, STREAM_PREFIX))
        return prov__string_set(out, name);

    if ((rc = prov__fact_bytes(out, step, prov__file_name_shown(name))) < 0)
        return rc;
    if (*out && !prov__path_is_plain(*out))
        return prov__string_set(out, NULL);
    return PROV_OK;
}

/* The start of a longer name. */
typedef struct name_start {
    const char *bytes;
    size_t length;
} name_start;

static int compare_with_start(const void *key, const void *item)
{
    const name_start *start = key;
    const char *name = *(char *const *)item;
    int order = strncmp(start->bytes, name, start->length);

    if (order == 0 && name[start->length] != '\0')
        return -1;
    return order;
}

bool prov__names_cover(const prov__strings *sorted, const char *name)
{
    name_start start = {.bytes = name};

    while (sorted->count > 0) {
        start.length += strcspn(name + start.length, "/");
        if (bsearch(&start, sorted->items, sorted->count, sizeof *sorted->items,
                    compare_with_start))
            return true;
        if (name[start.length] == '\0')
            break;
        start.length++;
    }
    return false;
}

/* ---- Showing a step ---- */

void prov__line_add_word(prov__buffer *line, const char *word)
{
    if (prov__shell_is_plain(word))
        prov__buffer_text(line, word);
    else
        prov__shell_word(line, word);
}

void prov__line_add_path(prov__buffer *line, const char *folder, const char *name)
{
    const char *inside = strcmp(folder, ".") == 0 ? name : prov__path_within(name, folder);

    if (inside || name[0] == '/') {
        prov__buffer_text(line, inside ? inside : name);
        return;
    }

    prov__buffer_text(line, "../");
    for (const char *slash = strchr(folder, '/'); slash; slash = strchr(slash + 1, '/'))
        prov__buffer_text(line, "../");
    prov__buffer_text(line, name);
}

static void add_redirection(prov__buffer *line, const prov__lineage_step *step, const char *stream,
                            const char *sign)
{
    const char *name = prov__fact_text(step, stream);
    prov__buffer path = {0};

    if (!name)
        return;

    prov__line_add_path(&path, prov__fact_text(step, "folder"), name);
    prov__buffer_printf(line, " %s ", sign);
    if (path.failed)
        line->failed = true;
    else
        prov__line_add_word(line, path.bytes ? path.bytes : "");
    prov__buffer_clear(&path);
}

json_t *prov__step_command_line(const prov__lineage_step *step)
{
    const char *folder = prov__fact_text(step, "folder");
    prov__buffer line = {0};
    const json_t *argument;
    size_t i;

    if (strcmp(folder, ".") != 0) {
        prov__buffer_text(&line, "cd ");
        prov__line_add_word(&line, folder);
        prov__buffer_text(&line, " && ");
    }

    json_array_foreach (prov__fact(step, "arguments"), i, argument) {
        if (i > 0)
            prov__buffer_text(&line, " ");
        prov__line_add_word(&line, json_string_value(argument));
    }
    add_redirection(&line, step, "stdin", "<");
    add_redirection(&line, step, "stdout", ">");
    add_redirection(&line, step, "stderr", "2>");

    json_t *text = line.failed ? NULL : json_stringn_nocheck(line.bytes, line.size);
    prov__buffer_clear(&line);
    return text;
}

json_t *prov__step_heading(const prov__lineage_step *step)
{
    /* clang-format off */
    return json_pack("{sO so sO}",
                     "name", prov__fact(step, "name"),
                     "command", prov__step_command_line(step),
                     "uuid", prov__fact(step, "uuid"));
    /* clang-format on */
}

/* `taken` holds for each name the last number that was put after it. */
json_t *prov__unique_name(json_t *taken, const char *wish)
{
    json_t *last_number = json_object_get(taken, wish);
    json_t *name = json_string(wish);

    while (name && json_object_get(taken, json_string_value(name))) {
        json_integer_set(last_number, json_integer_value(last_number) + 1);
        json_decref(name);
        name = json_sprintf("%s-%" JSON_INTEGER_FORMAT, wish, json_integer_value(last_number));
    }

    if (name && json_object_set_new(taken, json_string_value(name), json_integer(1)) < 0) {
        json_decref(name);
        return NULL;
    }
    return name;
}

json_t *prov__step_plain_name(json_t *taken, const prov__lineage_step *step)
{
    char name[PLAIN_NAME_SIZE];
    size_t length = 0;

    for (const char *at = prov__fact_text(step, "name"); *at && length < sizeof name - 1; at++) {
        bool follows_word = length > 0 && name[length - 1] != '-';

        if (strchr(PROV__NAME_CHARACTERS, *at) || (*at == '.' && follows_word))
            name[length++] = *at;
        else if (follows_word)
            name[length++] = '-';
    }
    if (length > 0 && name[length - 1] == '-')
        length--;
    name[length] = '\0';
    return prov__unique_name(taken, length > 0 ? name : "step");
}
