#include "accept/mentioned.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "accept/used_files.h"
#include "base/error.h"
#include "exec/environment.h"
#include "file/path.h"
#include "node/output_paths.h"
#include "process/session.h"
#include "store/reading.h"
#include "store/settings.h"
#include "trace/mentions.h"
#include "trace/private.h"
#include "trace/state.h"
#include "trace/variables.h"
#include "tree/contents.h"
#include "tree/scan.h"
#include "value/json_bytes.h"

/* ---- The words of the new lines ---- */

static bool is_in_line(char letter)
{
    return letter != '\n';
}

static bool is_in_word(char letter)
{
    return isalnum((unsigned char)letter) || letter == '_' || letter == '-' ||
           !isascii((unsigned char)letter);
}

/* Makes each run of such letters a key of `set`. */
static int add_runs(json_t *set, const char *text, size_t size, bool (*belongs)(char))
{
    for (size_t start = 0, end = 0; start < size; start = ++end) {
        while (end < size && belongs(text[end]))
            end++;
        if (end > start &&
            json_object_setn_nocheck(set, text + start, end - start, json_true()) < 0)
            return prov__fail_memory();
    }
    return PROV_OK;
}

static int add_new_words(json_t *words, const prov__edit *edit)
{
    json_t *old_lines = json_object();
    json_t *new_lines = json_object();
    const char *line;
    size_t length;
    json_t *unused;
    int rc = add_runs(old_lines, edit->old_text.bytes, edit->old_text.size, is_in_line);

    if (rc == PROV_OK)
        rc = add_runs(new_lines, edit->new_text.bytes, edit->new_text.size, is_in_line);
    json_object_keylen_foreach (new_lines, line, length, unused) {
        if (rc == PROV_OK && !json_object_getn(old_lines, line, length))
            rc = add_runs(words, line, length, is_in_word);
    }
    json_decref(old_lines);
    json_decref(new_lines);
    return rc;
}

/* ---- The files that they name ---- */

typedef struct search {
    const prov__edit *edit;
    json_t *words;
} search;

/* Whether the name, up to its ending or its next slash, is one of the words. */
static bool is_word(const search *self, const char *name)
{
    return json_object_getn(self->words, name, strcspn(name, "./")) != NULL;
}

static const char *ending_of(const char *name)
{
    const char *dot = strrchr(prov__path_leaf(name), '.');

    return dot ? dot + 1 : "";
}

static bool is_in_named_folder(const search *self, const char *name)
{
    const char *leaf = prov__path_leaf(name);
    const char *folder = leaf > name ? leaf - 1 : name;

    while (folder > name && folder[-1] != '/')
        folder--;
    return leaf > name && is_word(self, folder);
}

/* A file of the edited one's own kind may be a module, which is named without its ending, or only by
 * its package. */
static bool is_named(const char *name, bool is_folder, void *context)
{
    const search *self = context;
    const char *leaf = prov__path_leaf(name);
    const char *ending = ending_of(name);

    if (is_folder)
        return is_word(self, leaf) || prov__path_within(self->edit->name, name);
    if (*ending && strcmp(ending, ending_of(self->edit->name)) == 0)
        return is_word(self, leaf) || is_in_named_folder(self, name);
    return is_word(self, leaf) && (!*ending || is_word(self, ending));
}

static bool is_no_file(const prov__entry *entry, void *unused)
{
    (void)unused;
    return !prov__entry_is_file(entry);
}

/* A comment often names what a step makes. A step that began to read an output would hardly give the
 * same result. */
static int add_unless_output(prov__tree *out, const prov__entry *entry, prov_store *store)
{
    bool is_output;
    int rc = prov__output_paths_has(&is_output, store, entry->name);

    if (rc < 0 || is_output)
        return rc;
    return prov__tree_add_scanned(out, entry);
}

static int find_files(prov__tree *out, const prov__edits *edits, const prov__edit *edit)
{
    prov__core *core = &edits->store->core;
    search self = {.edit = edit, .words = json_object()};
    prov__tree named = {0};
    int rc = add_new_words(self.words, edit);

    if (rc == PROV_OK)
        rc = prov__tree_scan(&named, core, "", edits->project,
                             &(prov__scan){.wanted = is_named, .context = &self});
    prov__tree_drop(&named, 0, is_no_file, NULL);

    for (size_t i = 0; i < named.count && rc == PROV_OK; i++)
        if (strcmp(named.items[i].name, edit->name) != 0)
            rc = add_unless_output(out, &named.items[i], edits->store);
    if (rc == PROV_OK)
        rc = prov__tree_settle(out);
    if (rc == PROV_OK)
        rc = prov__tree_digest(out, core, -1);

    prov__tree_clear(&named);
    json_decref(self.words);
    return rc;
}

/* ---- The variables ---- */

static int find_variables(prov__mentioned *out, prov__core *core, const prov__edit *edit)
{
    prov__mentions mentions = {.reader = {.core = core}};
    int rc = prov__environment_inherit(&out->environment);

    for (size_t i = 0; i < out->environment.count && rc == PROV_OK; i++) {
        const char *assignment = out->environment.items[i];
        size_t length = strcspn(assignment, "=");

        if (length > 0)
            rc = prov__strings_adopt(&mentions.open, strndup(assignment, length));
    }
    prov__strings_sort(&mentions.open);

    if (rc == PROV_OK)
        rc = prov__mentions_search_file(&mentions, edit->path, &edit->new);
    rc = prov__mentions_finish(&mentions, rc);

    out->variables = mentions.found;
    mentions.found = (prov__strings){0};
    prov__mentions_clear(&mentions);
    return rc;
}

int prov__mentioned_find(prov__mentioned *out, const prov__edits *edits, const prov__edit *edit)
{
    int rc;

    /* A compiled program names its sources, and does not read them. */
    bool is_text = edit->new_text.bytes && strlen(edit->new_text.bytes) == edit->new_text.size;
    if (is_text && (rc = find_files(&out->files, edits, edit)) < 0)
        return rc;
    return find_variables(out, &edits->store->core, edit);
}

/* ---- Using them ---- */

int prov__mentioned_store(const prov__mentioned *mentioned, const prov__edits *edits)
{
    prov__core *core = &edits->store->core;
    int64_t room;
    int rc = prov__config_number(&room, core, "run.found_limit");

    for (size_t i = 0; i < mentioned->files.count && rc == PROV_OK; i++) {
        const prov__entry *file = &mentioned->files.items[i];
        prov__reading reading;
        bool is_private;

        rc = prov__is_private(&is_private, edits->project, file->name);
        if (rc < 0 || is_private || file->size > room)
            continue;
        room -= file->size;
        rc = prov__file_read(&reading, core, file->origin->path, true);
    }
    return rc;
}

static int require_file(json_t *record, const prov_node *command, const prov__entry *file)
{
    json_t *paths = json_object_get(record, "paths");
    json_t *key = prov_json_from_bytes(file->name);
    bool wrote;

    if (!key)
        return prov__fail_memory();

    bool is_required = json_object_get(paths, json_string_value(key)) != NULL;
    json_decref(key);
    if (is_required)
        return PROV_OK;

    int rc = prov__command_wrote(&wrote, command, record, file->name);
    if (rc < 0 || wrote)
        return rc;
    return prov__value_set_bytes(paths, file->name,
                                 prov__state_value(file->origin->stamp.mode, &file->digest, NULL));
}

int prov__mentioned_require(json_t *record, const prov_node *command,
                            const prov__mentioned *mentioned)
{
    int rc;

    for (size_t i = 0; i < mentioned->files.count; i++)
        if ((rc = require_file(record, command, &mentioned->files.items[i])) < 0)
            return rc;
    return prov__variables_count_too(record, &mentioned->variables, &mentioned->environment,
                                     &command->store->session->fingerprint_key);
}

void prov__mentioned_clear(prov__mentioned *mentioned)
{
    prov__tree_clear(&mentioned->files);
    prov__strings_clear(&mentioned->environment);
    prov__strings_clear(&mentioned->variables);
}
