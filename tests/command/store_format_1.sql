-- A store as format 1 wrote it. Every later version must open it, so never edit this file.
PRAGMA application_id = 1717920115;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE cases (
    id INTEGER PRIMARY KEY, key TEXT UNIQUE, config TEXT, inputs TEXT, seed INTEGER, tolerance REAL
);
INSERT INTO "cases" VALUES(1,'cd117bd6988fa130eb87121f50290d65aa6a8883184c3fbd6a54a5034652bf97','{"problem": {"start": [3], "constraints": [{"type": "halfspace", "normal": [1], "offset": 1}, {"type": "halfspace", "normal": [-1], "offset": 0}]}}','{"files": {}, "plugins": {}}',0,1.0e-05);
INSERT INTO "cases" VALUES(2,'92264a3bcc51f0e34c7332c22d3e436a6ef53a20f6308c70642b23388b64c33d','{"problem": {"start": [3], "constraints": [{"type": "halfspace", "normal": [1], "offset": 1}, {"type": "halfspace", "normal": [-1], "offset": -2}]}}','{"files": {}, "plugins": {}}',0,1.0e-05);
CREATE TABLE plans (
    run_id INTEGER, number INTEGER, case_id INTEGER, parameters TEXT, trials INTEGER,
    PRIMARY KEY (run_id, number)
);
INSERT INTO "plans" VALUES(1,1,1,'{"problem.constraints.1.offset": 0}',1);
INSERT INTO "plans" VALUES(1,2,2,'{"problem.constraints.1.offset": -2}',1);
CREATE TABLE runs (
    id INTEGER PRIMARY KEY, started TEXT, name TEXT, folder TEXT, config TEXT, versions TEXT
);
INSERT INTO "runs" VALUES(1,'2026-12-18T22:48:48+00:00','format 1','.','{"name": "format 1", "problem": {"start": [3], "constraints": [{"type": "halfspace", "normal": [1], "offset": 1}, {"type": "halfspace", "normal": [-1], "offset": 0}]}, "sweep": {"grid": {"problem.constraints.1.offset": [0, -2]}}}','{"feas": "0.1.0", "numpy": "2.4.6", "scipy": "1.17.1", "numba": "0.68.1", "python": "3.11.7", "machine": "x86_64"}');
CREATE TABLE trials (
    case_id INTEGER, run_id INTEGER, trial INTEGER, status TEXT, iterations INTEGER,
    evaluations INTEGER, max_violation REAL, residual REAL, proximity REAL, objective REAL,
    seconds REAL, method TEXT, message TEXT, stopped_by TEXT, point BLOB, certificate TEXT,
    history TEXT, details TEXT, exhibit BLOB,
    PRIMARY KEY (case_id, trial)
);
INSERT INTO "trials" VALUES(1,1,0,'feasible',1,6,0.0,0.0,0.0,NULL,1.951950769999939439e-01,'auto: cutting planes','','tolerance',X'000000000000F03F',NULL,'{"iterations": [0, 1], "sweeps": [0.0, 1.0], "evaluations": [2, 4], "max_violation": [2.0, 0.0], "residual": [2.0, 0.0], "proximity": [1.0, 0.0], "points": [[3.0], [1.0]]}',NULL,NULL);
INSERT INTO "trials" VALUES(2,1,0,'infeasible',2,4,1.0,1.0,0.25,NULL,1.97496712999964074697e-01,'auto: cutting planes','in conflict: constraints.0 (halfspace); constraints.1 (halfspace)','prove_infeasible',X'000000000000F03F','{"kind": "farkas", "cuts": [{"constraint": 0, "row": 0, "multiplier": 1.0}, {"constraint": 1, "row": 0, "multiplier": 0.9999999999999997}], "enclosures": [], "conflict": ["constraints.0 (halfspace)", "constraints.1 (halfspace)"]}','{"iterations": [0, 1, 2], "sweeps": [0.0, 1.0, 2.0], "evaluations": [2, 4, 4], "max_violation": [2.0, 1.0, 1.0], "residual": [2.0, 1.0, 1.0], "proximity": [1.0, 0.25, 0.25], "points": [[3.0], [1.0], [1.0]]}',NULL,NULL);
COMMIT;
