#include "reproduce/step_record.h"

#include <prov/validity.h>
#include <stdlib.h>
#include <string.h>

#include "audit/recorded_variables.h"
#include "base/array.h"
#include "base/error.h"
#include "cache/accepted.h"
#include "cache/source.h"
#include "command/observed/trace.h"
#include "command/outputs/results.h"
#include "file/path.h"
#include "node/neighbours.h"
#include "node/output_paths.h"
#include "node/repository.h"
#include "trace/record.h"
#include "trace/state.h"
#include "value/json_bytes.h"
#include "value/value.h"

typedef struct reader {
    prov__lineage_step *step;
    prov_lineage *lineage;
    prov_node *command;
    prov__tree *outside;
    json_t *record; /* of what it was seen to use; NULL if it was not watched */
    char *origin;   /* the project's folder at that time */
} reader;

static json_t *attribute(const reader *self, const char *key)
{
    return json_object_get(self->command->attributes, key);
}

static int set_fact(reader *self, const char *key, json_t *value)
{
    return prov__value_set(self->step->facts, key, value);
}

/* Calls `use` with the bytes of each key of an object. */
static int for_each_name(reader *self, json_t *object,
                         int (*use)(reader *self, const char *name, json_t *value))
{
    const char *key;
    json_t *value;

    json_object_foreach (object, key, value) {
        char *name;
        int rc;

        if ((rc = prov__key_to_bytes(&name, key)) < 0)
            return rc;
        rc = use(self, name, value);
        free(name);
        if (rc < 0)
            return rc;
    }
    return PROV_OK;
}

/* ---- The command ---- */

static int copy_attributes(reader *self)
{
    static const char *const keys[] = {
        "folder", "stdin",   "locale",  "platform", "env",         "unkeyed",
        "params", "runtime", "code_id", "mode",     "free_params", "exit_status",
    };
    int rc;

    for (size_t i = 0; i < PROV__COUNT(keys); i++) {
        json_t *value = attribute(self, keys[i]);

        if (value && (rc = set_fact(self, keys[i], json_incref(value))) < 0)
            return rc;
    }
    return PROV_OK;
}

/* Whether a path that was cut off just before this byte is whole. */
static bool ends_path(char next)
{
    return next == '\0' || strchr(" \t\n'\";:&|)", next);
}

/* Paths into the project must lead into whatever folder the step runs in now. */
static int add_argument(reader *self, const json_t *argument)
{
    size_t origin_length = strlen(self->origin);
    prov__buffer portable = {0};
    char *text;
    int rc;

    if ((rc = prov_json_to_bytes(&text, argument)) < 0)
        return rc;

    prov__buffer_add(&portable, "", 0);
    for (const char *at = text; *at;) {
        bool is_project = origin_length > 1 && prov__starts_with(at, self->origin);

        if (is_project && at[origin_length] == '/') {
            prov__buffer_text(&portable, PROV__PROJECT_PLACEHOLDER);
            at += origin_length + 1;
        } else if (is_project && ends_path(at[origin_length])) {
            prov__buffer_text(&portable, PROV__PROJECT_PLACEHOLDER ".");
            at += origin_length;
        } else {
            prov__buffer_add(&portable, at++, 1);
        }
    }

    rc = prov__buffer_check(&portable);
    if (rc == PROV_OK)
        rc = prov__fact_append(self->step, "arguments", portable.bytes);
    prov__buffer_clear(&portable);
    free(text);
    return rc;
}

static int read_arguments(reader *self)
{
    const char *folder = prov__fact_text(self->step, "folder");
    bool has_folder = folder && (strcmp(folder, ".") == 0 || prov__path_is_plain(folder));
    const json_t *argument;
    size_t i;
    int rc;

    if (!has_folder || json_array_size(attribute(self, "arguments")) == 0)
        return prov__fail(PROV_ETYPE, "the record of the command %s is not enough to run it",
                          self->command->uuid_text);

    json_array_foreach (attribute(self, "arguments"), i, argument)
        if ((rc = add_argument(self, argument)) < 0)
            return rc;
    return PROV_OK;
}

json_t *prov__program_digests(const json_t *identity)
{
    const json_t *interpreter = json_object_get(identity, "interpreter");
    json_t *inner = interpreter ? prov__program_digests(interpreter) : NULL;

    if (interpreter && !inner)
        return NULL;

    /* clang-format off */
    return json_pack("{sO* so* sO*}",
                     "digest", json_object_get(identity, "digest"),
                     "interpreter", inner,
                     "libraries", json_object_get(identity, "libraries"));
    /* clang-format on */
}

static int read_programs(reader *self)
{
    json_t *programs = json_object();
    const char *name;
    json_t *identity;
    int rc;

    if ((rc = set_fact(self, "programs", programs)) < 0)
        return rc;
    json_object_foreach (attribute(self, "programs"), name, identity)
        if ((rc = prov__value_set(programs, name, prov__program_digests(identity))) < 0)
            return rc;
    return PROV_OK;
}

static int add_secret(reader *self, const char *name, json_t *digest)
{
    (void)digest;
    return prov__fact_append(self->step, "secrets", name);
}

static int add_seen_variable(reader *self, const char *name, json_t *fingerprint)
{
    (void)fingerprint;
    return prov__fact_append(self->step, "seen_variables", name);
}

/* The programs that PATH found are looked for anyway. */
static int add_if_it_found_anything(reader *self, const char *name, json_t *search)
{
    const char *sought;
    json_t *folders;

    if (strcmp(name, "PATH") == 0)
        return PROV_OK;
    json_object_foreach (json_object_get(search, "found"), sought, folders)
        if (json_array_size(folders) > 0)
            return prov__fact_append(self->step, "seen_variables", name);
    return PROV_OK;
}

static int read_variables(reader *self)
{
    json_t *seen = json_object_get(json_object_get(self->record, "variables"), "read");
    json_t *search_paths = json_object_get(self->record, "search");
    char *change;
    int rc;

    if ((rc = for_each_name(self, attribute(self, "secrets"), add_secret)) < 0)
        return rc;
    if ((rc = for_each_name(self, seen, add_seen_variable)) < 0)
        return rc;
    if ((rc = for_each_name(self, search_paths, add_if_it_found_anything)) < 0)
        return rc;

    rc = prov__find_changed_variable(&change, self->command, self->record);
    if (rc == PROV_OK && change)
        rc = set_fact(self, "variable_change", prov_json_from_bytes(change));
    free(change);
    return rc;
}

static int add_edited_files(reader *self, const json_t *acceptance)
{
    const json_t *edit;
    size_t i;

    json_array_foreach (json_object_get(acceptance, "edits"), i, edit) {
        const char *path = json_string_value(json_object_get(edit, "path"));
        json_t *listed = prov__fact(self->step, "accepted");
        int rc;

        if (path && !prov__value_lists(listed, path) &&
            (rc = prov__value_append(listed, json_string(path))) < 0)
            return rc;
    }
    return PROV_OK;
}

static int read_acceptances(reader *self)
{
    const json_t *acceptances = prov__accepted_by(self->command);
    char *words;
    int rc = set_fact(self, "accepted", json_array());

    for (size_t i = 0; i < json_array_size(acceptances) && rc == PROV_OK; i++)
        rc = add_edited_files(self, json_array_get(acceptances, i));
    if (rc < 0 || (rc = prov__accepted_describe(&words, acceptances)) < 0)
        return rc;

    rc = set_fact(self, "acceptance", json_string_nocheck(words));
    free(words);
    return rc;
}

/* When, where and how well it ran. A clone has the duration of the run that it stands for. */
static int read_history(reader *self)
{
    const prov_node *command = self->command;
    char uuid[PROV_UUID_SIZE];
    prov_node *execution = NULL;
    bool is_valid;
    int rc;

    prov__uuid_format(uuid, prov__node_execution(command));
    rc = prov_node_load(&execution, command->store, uuid);
    if (rc < 0 && rc != PROV_ENOTFOUND)
        return rc;

    int64_t started = execution ? execution->created : command->created;
    prov_node_free(execution);

    if ((rc = set_fact(self, "uuid", json_string(uuid))) < 0)
        return rc;
    if ((rc = set_fact(self, "started", prov__value_time(started))) < 0)
        return rc;
    if ((rc = set_fact(self, "ended", prov__value_time(started + command->duration))) < 0)
        return rc;
    if (prov_node_computer(command) && (rc = set_fact(self, "on_computer", json_true())) < 0)
        return rc;
    if (prov__accepted_by(command) && (rc = read_acceptances(self)) < 0)
        return rc;

    if ((rc = prov_node_valid_cache(&is_valid, self->command)) < 0)
        return rc;
    return is_valid ? PROV_OK : set_fact(self, "invalid", json_true());
}

/* ---- Inputs ---- */

/* `path` is absolute. */
static int list_outside_file(reader *self, const char *path, const prov__digest *digest)
{
    char *name;
    int rc = prov__string_printf(&name, PROV__OUTSIDE "%s", path);

    if (rc == PROV_OK && prov__path_is_plain(name))
        rc = prov__tree_add(self->outside, name,
                            &(prov__entry){.kind = PROV__FILE, .digest = *digest});
    free(name);
    return rc;
}

static int add_file_beside(reader *self, const char *path, const prov__digest *digest)
{
    char *absolute;

    int rc = prov__path_absolute(&absolute, self->origin, path);
    if (rc == PROV_OK)
        rc = list_outside_file(self, absolute, digest);
    free(absolute);
    return rc < 0 ? rc : prov__fact_append(self->step, "read_beside", path);
}

static int add_outside_file(reader *self, const char *path, const prov__digest *digest)
{
    json_t *files = self->lineage->outside_files;
    json_t *key = prov_json_from_bytes(path);
    char hex[PROV_HASH_SIZE];

    if (!key)
        return prov__fail_memory();
    prov__digest_format(hex, digest);

    const json_t *known = json_object_get(files, json_string_value(key));
    bool agrees = !known || (json_is_string(known) && strcmp(json_string_value(known), hex) == 0);

    int rc =
        prov__value_set(files, json_string_value(key), agrees ? json_string(hex) : json_null());
    json_decref(key);
    return rc < 0 ? rc : list_outside_file(self, path, digest);
}

static int add_declared_input(reader *self, const prov__entry *entry)
{
    int rc;

    if (prov__path_within(entry->name, PROV__OUTSIDE)) {
        const char *path = prov__name_shown(entry->name);

        if (prov__entry_is_file(entry) && (rc = add_outside_file(self, path, &entry->digest)) < 0)
            return rc;
        return prov__fact_append(self->step, "declared_inputs", path);
    }

    if ((rc = prov__tree_add(&self->step->inputs, entry->name, entry)) < 0)
        return rc;
    if (strcmp(entry->name, PROV__STDIN_NAME) == 0)
        return PROV_OK;
    return prov__fact_append(self->step, "declared_inputs", entry->name);
}

static int add_seen_outside(reader *self, const char *path, json_t *state)
{
    prov__digest digest;

    if (prov__record_path_is_inside(path) || !json_is_string(state))
        return PROV_OK;
    if (!prov__state_digest(&digest, json_string_value(state)))
        return PROV_OK;
    if (path[0] == '/')
        return add_outside_file(self, path, &digest);
    return add_file_beside(self, path, &digest);
}

/* A declared input is recorded through its links, as a plain file, and so has the last word. */
static int add_seen_inputs(reader *self, const prov__tree *declared)
{
    prov__tree seen = {0};
    int rc = prov__trace_inputs(&seen, self->record, true);

    for (size_t i = 0; i < seen.count && rc == PROV_OK; i++) {
        const prov__entry *entry = &seen.items[i];

        if (!prov__tree_holds(declared, entry->name) &&
            !prov__path_within(entry->name, PROV__STORE_NAME))
            rc = prov__tree_add(&self->step->inputs, entry->name, entry);
    }
    prov__tree_clear(&seen);

    if (rc < 0)
        return rc;
    return for_each_name(self, json_object_get(self->record, "paths"), add_seen_outside);
}

/* Of a program in the project that a shell line ran unwatched, only the key knows. */
static int add_own_program(reader *self, const char *program, json_t *identity)
{
    const char *digest = json_string_value(json_object_get(identity, "digest"));
    const char *folder = prov__fact_text(self->step, "folder");
    prov__tree *inputs = &self->step->inputs;
    prov__entry entry = {.kind = PROV__EXECUTABLE};
    char *name;
    int rc;

    if (!strchr(program, '/') || !digest || !prov__digest_parse(&entry.digest, digest))
        return PROV_OK;
    if (prov__starts_with(program, "./"))
        program += strlen("./");

    if ((rc = prov__path_join(&name, strcmp(folder, ".") == 0 ? "" : folder, program)) < 0)
        return rc;
    if (prov__path_is_plain(name) && !prov__tree_holds(inputs, name) &&
        !prov__tree_find_above(inputs, name))
        rc = prov__tree_add(inputs, name, &entry);
    free(name);
    return rc < 0 ? rc : prov__tree_settle(inputs);
}

static int read_inputs(reader *self)
{
    const prov__tree *declared;
    int rc;

    if ((rc = prov__node_tree(&declared, self->command)) < 0)
        return rc;
    for (size_t i = 0; i < declared->count; i++)
        if ((rc = add_declared_input(self, &declared->items[i])) < 0)
            return rc;

    if (self->record && (rc = add_seen_inputs(self, declared)) < 0)
        return rc;
    if (json_object_get(json_object_get(self->record, "listings"), "") &&
        (rc = set_fact(self, "lists_project", json_true())) < 0)
        return rc;
    if ((rc = prov__tree_settle(&self->step->inputs)) < 0)
        return rc;
    if (self->record)
        return PROV_OK;
    return for_each_name(self, attribute(self, "programs"), add_own_program);
}

/* ---- Outputs ---- */

static int add_stream(prov__tree *out, const prov__ports *outputs, const char *name)
{
    const prov__port *port =
        prov__ports_find(outputs, PROV_LINK_CREATE, prov__file_name_shown(name));
    const prov__entry *file;
    int rc;

    if (!port)
        return PROV_OK;
    if ((rc = prov__node_find_file(&file, port->node, NULL)) < 0)
        return rc;
    return prov__tree_add(out, name, file);
}

static bool lies_outside(const prov__entry *entry, void *unused)
{
    (void)unused;
    return prov__path_within(entry->name, PROV__OUTSIDE) != NULL;
}

int prov__step_read_streams(prov__tree *out, prov_node *command)
{
    prov__ports outputs = {0};

    int rc = prov__node_ports(&outputs, command, PROV_OUTGOING, PROV_LINK_CREATE);
    if (rc == PROV_OK)
        rc = add_stream(out, &outputs, PROV__STDOUT_NAME);
    if (rc == PROV_OK)
        rc = add_stream(out, &outputs, PROV__STDERR_NAME);
    prov__ports_clear(&outputs);
    return rc < 0 ? rc : prov__tree_settle(out);
}

static int add_kept_outputs(reader *self)
{
    prov__tree *outputs = &self->step->outputs;
    prov__source source = {.node = self->command};

    int rc = prov__node_ports(&source.outputs, self->command, PROV_OUTGOING, PROV_LINK_CREATE);
    if (rc == PROV_OK)
        rc = prov__outputs_of(outputs, &source);
    prov__tree_drop(outputs, 0, lies_outside, NULL);
    prov__ports_clear(&source.outputs);
    return rc < 0 ? rc : prov__step_read_streams(outputs, self->command);
}

static int add_unkept_output(reader *self, const prov__entry *file)
{
    int rc;

    if ((rc = prov__tree_add(&self->step->outputs, file->name, file)) < 0)
        return rc;
    if ((rc = prov__fact_append(self->step, "outputs", file->name)) < 0)
        return rc;
    return prov__fact_append(self->step, "unkept_outputs", file->name);
}

/* These are private or too large, or may hold a secret. */
static int add_unkept_outputs(reader *self)
{
    prov__tree left = {0};
    int rc = prov__record_files(&left, json_object_get(self->record, "left"), false);

    for (size_t i = 0; i < left.count && rc == PROV_OK; i++)
        rc = add_unkept_output(self, &left.items[i]);
    prov__tree_clear(&left);
    return rc < 0 ? rc : prov__tree_settle(&self->step->outputs);
}

/* The record, if there is one, says what was at a path before the run. */
static int was_absent(bool *out, const reader *self, const char *name)
{
    json_t *key = prov_json_from_bytes(name);

    if (!key)
        return prov__fail_memory();

    const json_t *paths = json_object_get(self->record, "paths");
    const char *state = json_string_value(json_object_get(paths, json_string_value(key)));

    *out = state && strcmp(state, "absent") == 0;
    json_decref(key);
    return PROV_OK;
}

/* Lists the folders above an output that the command found ready, and did not make itself. */
static int list_ready_folders(prov__strings *out, const reader *self, const char *output)
{
    for (const char *slash = strchr(output, '/'); slash; slash = strchr(slash + 1, '/')) {
        char *folder = strndup(output, (size_t)(slash - output));
        bool is_made_by_it = false;
        int rc = folder ? was_absent(&is_made_by_it, self, folder) : prov__fail_memory();

        if (rc < 0 || is_made_by_it) {
            free(folder);
            return rc;
        }
        if ((rc = prov__strings_adopt(out, folder)) < 0)
            return rc;
    }
    return PROV_OK;
}

static int add_output(reader *self, const char *name, json_t *label)
{
    (void)label;
    return prov__fact_append(self->step, prov__path_is_plain(name) ? "outputs" : "wrote_outside",
                             name);
}

/* Folders do not count, as Open MPI and others make sure of all those above $TMPDIR. */
static int add_left_outside(reader *self, const char *path, json_t *state)
{
    bool is_folder = json_is_string(state) && strcmp(json_string_value(state), "folder") == 0;

    if (is_folder || prov__record_path_is_inside(path))
        return PROV_OK;
    return prov__fact_append(self->step, "wrote_outside", path);
}

static int add_logs_outside(reader *self)
{
    const json_t *log;
    size_t i;
    int rc;

    json_array_foreach (json_object_get(self->record, "logs"), i, log) {
        char *path;

        if ((rc = prov_json_to_bytes(&path, log)) < 0)
            return rc;
        rc = add_left_outside(self, path, NULL);
        free(path);
        if (rc < 0)
            return rc;
    }
    return PROV_OK;
}

static int list_declared_outputs(reader *self)
{
    const json_t *declared = json_object_get(self->record, "declared");
    json_t *list = json_array();
    json_t *name;
    size_t i;
    int rc;

    if ((rc = set_fact(self, "declared_outputs", list)) < 0)
        return rc;

    json_array_foreach (prov__fact(self->step, "outputs"), i, name) {
        bool is_declared = !self->record || json_object_get(declared, json_string_value(name));

        if (is_declared && (rc = prov__value_append(list, json_incref(name))) < 0)
            return rc;
    }
    return PROV_OK;
}

static int read_outputs(reader *self)
{
    int rc;

    if ((rc = add_kept_outputs(self)) < 0)
        return rc;
    if ((rc = for_each_name(self, attribute(self, "outputs"), add_output)) < 0)
        return rc;
    if ((rc = for_each_name(self, json_object_get(self->record, "left"), add_left_outside)) < 0)
        return rc;
    if ((rc = add_logs_outside(self)) < 0)
        return rc;
    if ((rc = add_unkept_outputs(self)) < 0)
        return rc;
    return list_declared_outputs(self);
}

/* ---- Folders ---- */

static int list_output_folders(prov__strings *out, const reader *self)
{
    prov__strings outputs = {0};
    int rc = prov__fact_list(&outputs, self->step, "outputs");

    for (size_t i = 0; i < outputs.count && rc == PROV_OK; i++) {
        const char *output = outputs.items[i];
        bool is_ready = false;

        rc = prov__output_paths_was_always_premade(&is_ready, self->command->store, output);
        if (rc == PROV_OK && is_ready)
            rc = prov__strings_add(out, output);
        if (rc == PROV_OK)
            rc = list_ready_folders(out, self, output);
    }
    prov__strings_clear(&outputs);
    return rc;
}

/* A link of the user's, through which outputs went, gives way to a plain folder. */
static bool is_link_in_the_way(const prov__entry *entry, void *folders)
{
    return entry->kind == PROV__LINK && prov__tree_holds(folders, entry->name);
}

/* Adds to the inputs the folders that the command wrote into. */
static int add_output_folders(reader *self)
{
    prov__strings names = {0};
    prov__tree folders = {0};
    int rc = list_output_folders(&names, self);

    for (size_t i = 0; i < names.count && rc == PROV_OK; i++)
        rc = prov__tree_add(&folders, names.items[i], &(prov__entry){.kind = PROV__FOLDER});
    if (rc == PROV_OK)
        rc = prov__tree_settle(&folders);
    if (rc == PROV_OK) {
        prov__tree_drop(&self->step->inputs, 0, is_link_in_the_way, &folders);
        rc = prov__tree_add_part(&self->step->inputs, &folders, "");
    }
    prov__tree_clear(&folders);
    prov__strings_clear(&names);
    return rc < 0 ? rc : prov__tree_settle(&self->step->inputs);
}

/* ---- How it reached the project ---- */

/* A crate publishes the name, so one in a hidden folder will not do. */
static int read_absolute_input(reader *self)
{
    prov__tree inputs = {0};
    int rc = prov__list_absolute_inputs(&inputs, self->record);

    for (size_t i = 0; i < inputs.count && rc == PROV_OK; i++) {
        const char *name = inputs.items[i].name;

        if (name[0] != '.' && !strstr(name, "/.")) {
            rc = set_fact(self, "absolute_input", prov_json_from_bytes(name));
            break;
        }
    }
    prov__tree_clear(&inputs);
    return rc;
}

static int read_reach(reader *self)
{
    bool was_watched;
    char *changed;
    char *output;
    int rc;

    if ((rc = set_fact(self, "origin", prov_json_from_bytes(self->origin))) < 0)
        return rc;
    if ((rc = prov__was_watched(&was_watched, self->command)) < 0)
        return rc;
    if (!self->record)
        return set_fact(self, was_watched ? "lost_record" : "unwatched", json_true());

    rc = prov__find_absolute_output(&output, self->command, self->record);
    if (output)
        rc = set_fact(self, "absolute_output", prov_json_from_bytes(output));
    free(output);
    if (rc < 0)
        return rc;

    rc = prov__find_changed_absolute_input(&changed, &self->command->store->core, self->origin,
                                           self->record);
    if (changed)
        rc = set_fact(self, "changed_original", prov_json_from_bytes(changed));
    free(changed);
    return rc < 0 ? rc : read_absolute_input(self);
}

/* ---- The whole step ---- */

int prov__step_read_record(prov__tree *outside, prov__lineage_step *step, prov_lineage *lineage,
                           prov_node *command)
{
    static int (*const parts[])(reader *) = {
        copy_attributes, read_arguments, read_programs,      read_variables, read_history,
        read_inputs,     read_outputs,   add_output_folders, read_reach,
    };
    reader self = {.step = step, .lineage = lineage, .command = command, .outside = outside};

    int rc = prov__trace_of_node(&self.record, command);
    if (rc == PROV_OK)
        rc = prov__find_origin(&self.origin, self.record, lineage->project);

    for (size_t i = 0; i < PROV__COUNT(parts) && rc == PROV_OK; i++)
        rc = parts[i](&self);
    json_decref(self.record);
    free(self.origin);
    return rc;
}
