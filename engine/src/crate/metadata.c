#include "crate/metadata.h"

#include <prov/text.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/array.h"
#include "base/clock.h"
#include "base/error.h"
#include "command/named_values.h"
#include "crate/format.h"
#include "file/path.h"
#include "value/value.h"

#define RO_CRATE         "https://w3id.org/ro/crate/1.1"
#define RUN_CONTEXT      "https://w3id.org/ro/terms/workflow-run/context"
#define WORKFLOW_CRATE   "https://w3id.org/workflowhub/workflow-ro-crate/1.0"
#define WORKFLOW_PROFILE "https://bioschemas.org/profiles/ComputationalWorkflow/1.0-RELEASE"
#define ACCEPTED                                                                                   \
    "It ran with an earlier version of its files. The edit since then was declared harmless."
#define COMPLETED "http://schema.org/CompletedActionStatus"
#define LANGUAGE  "#prov"

/* The profile requires a licence, and none may be made up. */
#define NO_LICENCE "No licence is given. Ask the authors before you reuse this."

/* The length of "2026-01-31T09:30:00.000". */
#define TIME_LENGTH 23

/* Each entity is laid out one property to a line. */
/* clang-format off */

typedef struct describer {
    const prov__crate *crate;
    const prov_crate_options *options;
    json_t *entities; /* by id */

    /* Borrowed from those. */
    json_t *root;
    json_t *workflow;
    json_t *run; /* of the whole workflow */
} describer;

/* ---- Entities ---- */

static json_t *reference(const char *id)
{
    return json_pack("{ss}", "@id", id);
}

static const char *id_of(const json_t *entity)
{
    return json_string_value(json_object_get(entity, "@id"));
}

/* Takes `entity`. */
static int add_entity(describer *self, json_t *entity)
{
    if (!entity)
        return prov__fail_memory();
    return prov__value_set(self->entities, id_of(entity), entity);
}

/* Gives a property one more value, which it takes. A single value stands without a list. */
static int add_value(json_t *entity, const char *property, json_t *value)
{
    json_t *present = json_object_get(entity, property);

    if (!present)
        return prov__value_set(entity, property, value);
    if (json_is_array(present))
        return prov__value_append(present, value);
    return prov__value_set(entity, property, json_pack("[Oo]", present, value));
}

/* Adds an entity, which it takes, and makes it a value of another's property. */
static int add_linked(describer *self, json_t *owner, const char *property, json_t *entity)
{
    int rc;

    if ((rc = add_entity(self, entity)) < 0)
        return rc;
    return add_value(owner, property, reference(id_of(entity)));
}

/* A relative URI. */
static json_t *encode_id(const char *prefix, const char *path)
{
    prov__buffer id = {0};

    prov__buffer_text(&id, prefix);
    for (const char *at = path; *at; at++) {
        if (strchr(PROV__NAME_CHARACTERS "-.~/", *at))
            prov__buffer_add(&id, at, 1);
        else
            prov__buffer_printf(&id, "%%%02X", (unsigned char)*at);
    }

    json_t *text = id.failed ? NULL : json_string(id.bytes);
    prov__buffer_clear(&id);
    return text;
}

/* From one of prov's times, in the form that the profile asks for. */
static json_t *format_time(const char *time)
{
    return json_sprintf("%.*s+00:00", TIME_LENGTH, time ? time : "");
}

static bool is_web_address(const char *text)
{
    bool has_scheme = prov__starts_with(text, "https://") || prov__starts_with(text, "http://");

    return has_scheme && !strpbrk(text, " \t\n<>\"");
}

/* ---- The crate itself ---- */

static int add_profiles(describer *self)
{
    static const struct {
        const char *id;
        const char *name;
        const char *version;
    } profiles[] = {
        {"https://w3id.org/ro/wfrun/process/0.5", "Process Run Crate", "0.5"},
        {"https://w3id.org/ro/wfrun/workflow/0.5", "Workflow Run Crate", "0.5"},
        {WORKFLOW_CRATE, "Workflow RO-Crate", "1.0"},
    };
    int rc;

    for (size_t i = 0; i < PROV__COUNT(profiles); i++) {
        json_t *profile = json_pack("{ss ss ss ss}",
                                    "@id", profiles[i].id,
                                    "@type", "CreativeWork",
                                    "name", profiles[i].name,
                                    "version", profiles[i].version);

        if ((rc = add_linked(self, self->root, "conformsTo", profile)) < 0)
            return rc;
    }
    return PROV_OK;
}

static int add_root(describer *self)
{
    char now[PROV_TIME_SIZE];
    int rc;

    json_t *descriptor = json_pack("{ss ss so s[oo]}",
                                   "@id", PROV__CRATE_METADATA,
                                   "@type", "CreativeWork",
                                   "about", reference("./"),
                                   "conformsTo", reference(RO_CRATE), reference(WORKFLOW_CRATE));
    if ((rc = add_entity(self, descriptor)) < 0)
        return rc;

    self->root = json_pack("{ss ss so ss so so}",
                           "@id", "./",
                           "@type", "Dataset",
                           "name", prov_json_from_bytes(self->options->title),
                           "description", "A result, with the commands and the files that made it.",
                           "datePublished", format_time(prov_time_format(now, prov__now())),
                           "mainEntity", reference(PROV__CRATE_MANIFEST));
    if ((rc = add_entity(self, self->root)) < 0)
        return rc;
    return add_profiles(self);
}

/* It is a web address, an identifier of SPDX's, or else any text. */
static int add_licence(describer *self)
{
    const char *licence = self->options->license ? self->options->license : NO_LICENCE;
    bool is_spdx = strspn(licence, PROV__NAME_CHARACTERS "-.+") == strlen(licence);

    if (!is_spdx && !is_web_address(licence))
        return add_value(self->root, "license", prov_json_from_bytes(licence));

    json_t *id = is_spdx ? json_sprintf("https://spdx.org/licenses/%s", licence)
                         : prov_json_from_bytes(licence);
    return add_linked(self, self->root, "license",
                      json_pack("{so ss so}",
                                "@id", id,
                                "@type", "CreativeWork",
                                "name", prov_json_from_bytes(licence)));
}

/* `author` is a name, perhaps followed by a web address in angle brackets. */
static int add_author(describer *self, const char *author, size_t number)
{
    char *name = strdup(author);

    if (!name)
        return prov__fail_memory();

    char *address = strstr(name, " <http");
    char *end = name + strlen(name);
    if (address && end[-1] == '>') {
        end[-1] = '\0';
        *address = '\0';
        address += strlen(" <");
    }

    bool has_address = address && is_web_address(address);
    json_t *id = has_address ? prov_json_from_bytes(address) : json_sprintf("#author-%zu", number);
    json_t *person = json_pack("{so ss so}",
                               "@id", id,
                               "@type", "Person",
                               "name", prov_json_from_bytes(has_address ? name : author));
    free(name);
    return add_linked(self, self->root, "author", person);
}

static int add_authors(describer *self)
{
    const char *const *authors = self->options->authors;
    int rc;

    for (size_t i = 0; authors && authors[i]; i++)
        if ((rc = add_author(self, authors[i], i + 1)) < 0)
            return rc;
    return PROV_OK;
}

/* ---- Files ---- */

static const char *media_type_of(const char *name)
{
    static const struct {
        const char *suffix;
        const char *type;
    } types[] = {
        {".csv", "text/csv"},          {".html", "text/html"}, {".jpg", "image/jpeg"},
        {".json", "application/json"}, {".log", "text/plain"}, {".md", "text/markdown"},
        {".pdf", "application/pdf"},   {".png", "image/png"},  {".py", "text/x-python"},
        {".sh", "application/x-sh"},   {".svg", "image/svg+xml"}, {".txt", "text/plain"},
        {".xml", "application/xml"},
    };
    const char *suffix = strrchr(name, '.');

    for (size_t i = 0; i < PROV__COUNT(types) && suffix; i++)
        if (strcasecmp(suffix, types[i].suffix) == 0)
            return types[i].type;
    return "application/octet-stream";
}

static int add_files(describer *self)
{
    const char *member;
    json_t *file;
    int rc;

    json_t *readme = json_pack("{ss ss so ss}",
                               "@id", PROV__CRATE_README,
                               "@type", "File",
                               "about", reference("./"),
                               "encodingFormat", media_type_of(PROV__CRATE_README));
    if ((rc = add_linked(self, self->root, "hasPart", readme)) < 0)
        return rc;

    json_object_foreach (self->crate->files, member, file) {
        json_int_t size = json_integer_value(json_object_get(file, "size"));
        json_t *entity = json_pack("{so ss sO so ss}",
                                   "@id", encode_id("", member),
                                   "@type", "File",
                                   "name", json_object_get(file, "name"),
                                   "contentSize", json_sprintf("%" JSON_INTEGER_FORMAT, size),
                                   "encodingFormat", media_type_of(member));

        if ((rc = add_linked(self, self->root, "hasPart", entity)) < 0)
            return rc;
    }
    return PROV_OK;
}

/* *out is borrowed, and is NULL if the crate lacks the file. */
static int find_file(json_t **out, const describer *self, size_t index, const prov__entry *file)
{
    const char *member;
    int rc;

    *out = NULL;
    if ((rc = prov__crate_member(&member, self->crate, index, file)) < 0 || !member)
        return rc;

    json_t *id = encode_id("", member);
    if (!id)
        return prov__fail_memory();
    *out = json_object_get(self->entities, json_string_value(id));
    json_decref(id);
    return PROV_OK;
}

/* ---- The workflow ---- */

static int add_workflow(describer *self)
{
    const prov_lineage *lineage = self->crate->lineage;
    const prov__lineage_step *last = &lineage->steps.items[lineage->steps.count - 1];
    int rc;

    json_t *language = json_pack("{ss ss ss ss}",
                                 "@id", LANGUAGE,
                                 "@type", "ComputerLanguage",
                                 "name", "prov lineage",
                                 "version", PROV_VERSION);
    if ((rc = add_entity(self, language)) < 0)
        return rc;

    /* Its last run names this version of it. */
    self->workflow = json_pack("{ss s[sss] so ss so so sO}",
                               "@id", PROV__CRATE_MANIFEST,
                               "@type", "File", "SoftwareSourceCode", "ComputationalWorkflow",
                               "name", prov_json_from_bytes(self->options->title),
                               "encodingFormat", media_type_of(PROV__CRATE_MANIFEST),
                               "programmingLanguage", reference(LANGUAGE),
                               "conformsTo", reference(WORKFLOW_PROFILE),
                               "version", prov__fact(last, "uuid"));
    if ((rc = add_linked(self, self->root, "hasPart", self->workflow)) < 0)
        return rc;

    self->run = json_pack("{ss ss ss ss so so ss}",
                          "@id", "#run",
                          "@type", "CreateAction",
                          "name", "All the steps",
                          "description", "The runs that led to the result, as prov recorded them.",
                          "instrument", reference(PROV__CRATE_MANIFEST),
                          "endTime", format_time(prov__fact_text(last, "ended")),
                          "actionStatus", COMPLETED);
    return add_linked(self, self->root, "mentions", self->run);
}

/* Makes a file a first input or a result of the whole workflow, unless it is one already. */
static int add_parameter(describer *self, json_t *file, bool is_input)
{
    int rc;

    if (json_object_get(file, "exampleOfWork"))
        return PROV_OK;

    json_t *parameter = json_pack("{so ss sO ss so}",
                                  "@id", json_sprintf("#parameter/%s", id_of(file)),
                                  "@type", "FormalParameter",
                                  "name", json_object_get(file, "name"),
                                  "additionalType", "File",
                                  "workExample", reference(id_of(file)));
    if ((rc = add_linked(self, self->workflow, is_input ? "input" : "output", parameter)) < 0)
        return rc;
    if ((rc = add_value(file, "exampleOfWork", reference(id_of(parameter)))) < 0)
        return rc;
    return add_value(self->run, is_input ? "object" : "result", reference(id_of(file)));
}

/* ---- Steps ---- */

/* The user's own word for a program's version, or else its digest. NULL if neither is known. */
static const char *version_of(const prov__lineage_step *step, const char *program, bool is_first)
{
    const json_t *identity = json_object_get(prov__fact(step, "programs"), program);

    if (is_first && prov__fact(step, "code_id"))
        return prov__fact_text(step, "code_id");
    return json_string_value(json_object_get(identity, "digest"));
}

/* Gives a reference to the program, which is described once for each of its versions. */
static int add_program(json_t **out, describer *self, const char *name, const char *version)
{
    json_t *path = json_sprintf("%s/%s", prov__path_leaf(name), version ? version : "");
    json_t *id = path ? encode_id("#program/", json_string_value(path)) : NULL;
    int rc = id ? PROV_OK : prov__fail_memory();

    if (id && !json_object_get(self->entities, json_string_value(id)))
        rc = add_linked(self, self->workflow, "softwareRequirements",
                        json_pack("{sO ss ss ss*}",
                                  "@id", id,
                                  "@type", "SoftwareApplication",
                                  "name", name,
                                  "softwareVersion", version));
    *out = rc == PROV_OK ? reference(json_string_value(id)) : NULL;
    json_decref(id);
    json_decref(path);
    return rc;
}

static int add_programs(describer *self, json_t *action, const prov__lineage_step *step)
{
    const char *first = json_string_value(json_array_get(prov__fact(step, "arguments"), 0));
    const char *name;
    json_t *identity;
    json_t *program;
    int rc;

    if ((rc = add_program(&program, self, first, version_of(step, first, true))) < 0)
        return rc;
    if ((rc = add_value(action, "instrument", program)) < 0)
        return rc;

    json_object_foreach (prov__fact(step, "programs"), name, identity) {
        if ((rc = add_program(&program, self, name, version_of(step, name, false))) < 0)
            return rc;
        json_decref(program);
    }
    return PROV_OK;
}

/* Its parameters, or what its runtime lines printed, such as versions. */
static int add_values(describer *self, json_t *action, const prov__lineage_step *step,
                      const char *fact)
{
    const char *name;
    json_t *value;

    json_object_foreach (prov__fact(step, fact), name, value) {
        json_t *prefix = json_sprintf("%s/%s/", id_of(action), fact);
        json_t *id = prefix ? encode_id(json_string_value(prefix), name) : NULL;
        json_t *property = json_pack("{so ss ss sO}",
                                     "@id", id,
                                     "@type", "PropertyValue",
                                     "name", name,
                                     "value", value);
        int rc = add_linked(self, action, "object", property);

        json_decref(prefix);
        if (rc < 0)
            return rc;
    }
    return PROV_OK;
}

static int add_inputs(describer *self, json_t *action, size_t index)
{
    const prov__lineage_step *step = &self->crate->lineage->steps.items[index];

    for (size_t i = 0; i < step->inputs.count; i++) {
        bool is_first;
        json_t *file;
        int rc;

        if ((rc = find_file(&file, self, index, &step->inputs.items[i])) < 0)
            return rc;
        if (!file)
            continue;
        if ((rc = add_value(action, "object", reference(id_of(file)))) < 0)
            return rc;
        if ((rc = prov__is_first_input(&is_first, step, &step->inputs.items[i])) < 0)
            return rc;
        if (is_first && (rc = add_parameter(self, file, true)) < 0)
            return rc;
    }
    return PROV_OK;
}

static int add_outputs(describer *self, json_t *action, size_t index)
{
    const prov_lineage *lineage = self->crate->lineage;
    const prov__tree *outputs = &lineage->steps.items[index].outputs;
    const char *result = index == lineage->steps.count - 1 ? lineage->result_output : NULL;

    for (size_t i = 0; i < outputs->count; i++) {
        bool is_result = result && (!*result || prov__path_within(outputs->items[i].name, result));
        json_t *file;
        int rc;

        if ((rc = find_file(&file, self, index, &outputs->items[i])) < 0)
            return rc;
        if (!file)
            continue;
        if ((rc = add_value(action, "result", reference(id_of(file)))) < 0)
            return rc;
        if (is_result && (rc = add_parameter(self, file, false)) < 0)
            return rc;
    }
    return PROV_OK;
}

static int add_step(describer *self, size_t index)
{
    const prov__lineage_step *step = &self->crate->lineage->steps.items[index];
    const char *name = json_string_value(json_array_get(self->crate->step_names, index));
    int rc;

    json_t *action = json_pack("{so ss sO so sO so so ss}",
                               "@id", encode_id("#step/", name),
                               "@type", "CreateAction",
                               "name", prov__fact(step, "name"),
                               "description", prov__step_command_line(step),
                               "identifier", prov__fact(step, "uuid"),
                               "startTime", format_time(prov__fact_text(step, "started")),
                               "endTime", format_time(prov__fact_text(step, "ended")),
                               "actionStatus", COMPLETED);
    if ((rc = add_linked(self, self->root, "mentions", action)) < 0)
        return rc;

    if (prov__fact(step, "accepted") &&
        (rc = prov__value_set(action, "disambiguatingDescription", json_string(ACCEPTED))) < 0)
        return rc;
    if ((rc = add_programs(self, action, step)) < 0)
        return rc;
    if ((rc = add_values(self, action, step, "params")) < 0)
        return rc;
    if ((rc = add_values(self, action, step, "runtime")) < 0)
        return rc;
    if ((rc = add_inputs(self, action, index)) < 0)
        return rc;
    return add_outputs(self, action, index);
}

/* ---- The whole document ---- */

static int make_document(json_t **out, const describer *self)
{
    const char *id;
    json_t *entity;
    int rc;

    *out = json_pack("{s[ss] s[]}",
                     "@context", RO_CRATE "/context", RUN_CONTEXT,
                     "@graph");
    json_object_foreach (self->entities, id, entity)
        if ((rc = prov__value_append(json_object_get(*out, "@graph"), json_incref(entity))) < 0)
            return rc;
    return PROV_OK;
}

/* clang-format on */

int prov__crate_metadata(json_t **out, const prov__crate *crate, const prov_crate_options *options)
{
    static int (*const parts[])(describer *) = {
        add_root, add_licence, add_authors, add_workflow, add_files,
    };
    describer self = {.crate = crate, .options = options, .entities = json_object()};
    int rc = PROV_OK;

    *out = NULL;
    for (size_t i = 0; i < PROV__COUNT(parts) && rc == PROV_OK; i++)
        rc = parts[i](&self);
    for (size_t i = 0; i < crate->lineage->steps.count && rc == PROV_OK; i++)
        rc = add_step(&self, i);
    if (rc == PROV_OK)
        rc = make_document(out, &self);
    json_decref(self.entities);
    return rc;
}
