#include "archive/pack_zip.h"

#include <stdio.h>

#include <prov/text.h>

#include "archive/aiida.h"
#include "archive/zip_writer.h"
#include "base/clock.h"

#define METADATA_SIZE 512

static int add_contents(prov__zip_writer *writer, prov__db *database)
{
    prov__rows rows = prov__query(database,
                                  "SELECT digest, '" PROV__ARCHIVE_FILES "' || key, size"
                                  " FROM content_key",
                                  NULL);
    int rc = PROV_OK;

    while (rc == PROV_OK && prov__rows_next(&rows)) {
        prov__digest digest = {0};

        prov__column_blob(&digest, sizeof digest, &rows, 0);
        rc = prov__zip_add_content(writer, prov__column_text(&rows, 1), &digest,
                                   prov__column_int(&rows, 2));
    }
    return prov__rows_finish(&rows, rc);
}

static void format_metadata(char out[METADATA_SIZE])
{
    char now[PROV_TIME_SIZE];

    /* The time goes without its final "Z". */
    snprintf(out, METADATA_SIZE,
             "{\"export_version\": \"" PROV__ARCHIVE_VERSION "\","
             " \"aiida_version\": \"2.0.0\","
             " \"prov_version\": \"" PROV_VERSION "\","
             " \"key_format\": \"sha256\","
             " \"compression\": %d,"
             " \"ctime\": \"%.26s\","
             " \"creation_parameters\":"
             " {\"include_authinfos\": false, \"include_comments\": true, \"include_logs\": true}}",
             PROV__ZIP_LEVEL, prov_time_format(now, prov__now()));
}

int prov__pack_zip(const prov__export *export, prov__db *database, const char *database_path)
{
    prov__zip_writer writer;
    char metadata[METADATA_SIZE];
    int rc;

    if ((rc = prov__zip_create(&writer, &export->store->core, export->draft)) < 0)
        goto done;

    /* AiiDA looks for these two among the first members only. */
    format_metadata(metadata);
    if ((rc = prov__zip_add_text(&writer, PROV__ARCHIVE_METADATA, metadata)) < 0)
        goto done;
    if ((rc = prov__zip_add_file(&writer, PROV__ARCHIVE_DATABASE, database_path)) < 0)
        goto done;
    rc = add_contents(&writer, database);

done:
    return prov__zip_finish(&writer, rc);
}
