import { vocabulary as db2 } from "../../drivers/db2/script-vocabulary.js";
import { vocabulary as firebird } from "../../drivers/firebird/script-vocabulary.js";
import { vocabulary as mysql } from "../../drivers/mysql/script-vocabulary.js";
import { vocabulary as oracle } from "../../drivers/oracle/script-vocabulary.js";
import { vocabulary as postgres } from "../../drivers/postgres/script-vocabulary.js";
import { vocabulary as sqlite } from "../../drivers/sqlite/script-vocabulary.js";
import { vocabulary as sqlserver } from "../../drivers/sqlserver/script-vocabulary.js";
import { Vocabulary } from "../database/script/vocabulary.js";

export const vocabulary = new Vocabulary([postgres, mysql, sqlite, sqlserver, oracle, db2, firebird]);
