#include "science/pw/parent.h"

#include <inttypes.h>
#include <prov/prov.h>
#include <stdlib.h>
#include <string.h>

#include "science/pw/inherit.h"
#include "science/pw/job.h"
#include "support/failure.h"
#include "support/node_json.h"

/* The parameter that makes pw.x read an earlier job's data; NULL if there is none. */
static const char *find_reading_parameter(const prov__pw_parameters *parameters)
{
    if (prov__pw_is_non_scf(parameters))
        return "calculation";
    if (prov__pw_value_is(prov__pw_get(parameters, "control", "restart_mode"), "restart"))
        return "restart_mode";
    if (prov__pw_value_is(prov__pw_get(parameters, "electrons", "startingpot"), "file"))
        return "startingpot";
    if (prov__pw_value_is(prov__pw_get(parameters, "electrons", "startingwfc"), "file"))
        return "startingwfc";
    return NULL;
}

/* ---- Whether the parent suits ---- */

/* The structure that the parent ended with. */
static int load_last_structure(prov_node **out, prov_node *parent)
{
    int rc = prov_node_output(out, parent, "structure");

    return rc == PROV_ENOTFOUND ? prov_node_input(out, parent, "structure") : rc;
}

static int check_same_structure(const prov_process *job, prov_node *parent)
{
    prov_node *last = NULL;
    json_t *theirs = NULL;
    json_t *ours = NULL;
    int rc;

    if ((rc = load_last_structure(&last, parent)) < 0)
        goto done;
    if ((rc = prov__json_of(&theirs, last)) < 0)
        goto done;
    if ((rc = prov__json_of(&ours, prov_process_input(job, "structure"))) < 0)
        goto done;
    if (!json_equal(ours, theirs))
        rc = prov__refuse("pw.x would take the atoms from 'parent_folder', and the input "
                          "'structure' differs from them; give structure=@%" PRId64,
                          prov_node_id(last));

done:
    json_decref(ours);
    json_decref(theirs);
    prov_node_free(last);
    return rc;
}

static int copy_digest(const prov_entry *entry, void *out)
{
    snprintf(out, PROV_HASH_SIZE, "%s", entry->digest ? entry->digest : "");
    return PROV_OK;
}

static int check_same_pseudo(const prov__pw_species *species, prov_node *parent)
{
    char labels[2][PROV__PW_INPUT_LABEL_SIZE];
    char theirs[PROV_HASH_SIZE] = "";
    char ours[PROV_HASH_SIZE] = "";
    prov_node *file = NULL;

    prov__pw_pseudo_labels(labels, species);
    int rc = prov_node_input(&file, parent, labels[0]);
    if (rc == PROV_ENOTFOUND)
        rc = prov_node_input(&file, parent, labels[1]);
    if (rc < 0)
        goto done;

    if ((rc = prov_node_each_entry(file, copy_digest, theirs)) < 0)
        goto done;
    if ((rc = prov_node_each_entry(species->file, copy_digest, ours)) < 0)
        goto done;
    if (strcmp(ours, theirs) != 0)
        rc = prov__refuse("the job of 'parent_folder' had another pseudopotential for %s; give the "
                          "same one",
                          species->kind);

done:
    prov_node_free(file);
    return rc;
}

static int check_parent_job(const prov_process *job, prov_node *parent,
                            const prov__pw_parameters *parameters,
                            const prov__pw_species_list *species)
{
    bool is_non_scf = prov__pw_is_non_scf(parameters);
    bool is_restart =
        prov__pw_value_is(prov__pw_get(parameters, "control", "restart_mode"), "restart");
    int status = prov_node_exit_status(parent);
    int rc;

    if (strcmp(prov_node_process_type(parent), "qe.pw") != 0)
        return prov__refuse("'parent_folder' must be the folder of a job of qe.pw");

    /* Otherwise its data is only a first guess. */
    if (!is_non_scf && !is_restart)
        return PROV_OK;

    if (is_non_scf && status != 0 && status != PROV__PW_PRESSURE_REMAINS)
        return prov__refuse("the job of 'parent_folder', node %" PRId64 ", failed with status %d",
                            prov_node_id(parent), status);
    if ((rc = check_same_structure(job, parent)) < 0)
        return rc;
    for (size_t i = 0; i < species->kinds.count; i++)
        if ((rc = check_same_pseudo(&species->items[i], parent)) < 0)
            return rc;
    return PROV_OK;
}

static int follow_parent(const prov_process *job, prov_node *folder,
                         prov__pw_parameters *parameters, const prov__full_structure *structure,
                         const prov__pw_species_list *species)
{
    prov_node *parent = NULL;
    int rc = prov_node_creator(&parent, folder);

    /* Nothing is known of a folder that the user made. */
    if (rc == PROV_ENOTFOUND)
        return PROV_OK;
    if (rc == PROV_OK)
        rc = check_parent_job(job, parent, parameters, species);
    if (rc == PROV_OK && prov__pw_is_non_scf(parameters))
        rc = prov__pw_inherit(parameters, prov_process_input(job, "cards"), parent, structure,
                              species);
    prov_node_free(parent);
    return rc;
}

/* ---- Taking its data ---- */

/* The rest of the parent's folder would replace this job's own files. */
static int copy_data_folder(prov_process *job, prov_node *folder)
{
    prov_node *data = NULL;
    const char *path;
    char *data_path;
    int rc;

    if ((rc = prov_node_get_str(&path, folder, "remote_path")) < 0)
        return rc;
    if (asprintf(&data_path, "%s/" PROV__PW_DATA_FOLDER, path) < 0)
        return prov__out_of_memory();

    if ((rc = prov_node_copy(&data, folder)) < 0)
        goto done;
    if ((rc = prov_node_set_str(data, "remote_path", data_path)) < 0)
        goto done;
    rc = prov_job_copy(job, PROV__PW_DATA_FOLDER, data);

done:
    prov_node_free(data);
    free(data_path);
    return rc;
}

int prov__pw_take_parent(prov_process *job, prov__pw_parameters *parameters,
                         const prov__full_structure *structure,
                         const prov__pw_species_list *species)
{
    prov_node *folder = prov_process_input(job, "parent_folder");
    const char *reader = find_reading_parameter(parameters);
    int rc;

    if (!folder && reader)
        return prov__refuse("the parameter '%s' makes pw.x read the data of an earlier job; give "
                            "that job as the input 'parent_folder'",
                            reader);
    if (!folder)
        return PROV_OK;

    if ((rc = follow_parent(job, folder, parameters, structure, species)) < 0)
        return rc;
    if (!reader && (rc = prov__pw_set_default(parameters, "electrons", "startingpot",
                                              json_string("file"))) < 0)
        return rc;
    return copy_data_folder(job, folder);
}
