BEGIN TRANSACTION;
CREATE TABLE alembic_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT alembic_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "alembic_version" VALUES('v3.2.0.a');
CREATE TABLE studies (
	study_id INTEGER NOT NULL, 
	study_name VARCHAR(512) NOT NULL, 
	PRIMARY KEY (study_id)
);
INSERT INTO "studies" VALUES(1,'states.yaml');
INSERT INTO "studies" VALUES(2,'rules.yaml');
INSERT INTO "studies" VALUES(3,'formulas.yaml');
CREATE TABLE study_directions (
	study_direction_id INTEGER NOT NULL, 
	direction VARCHAR(8) NOT NULL, 
	study_id INTEGER NOT NULL, 
	objective INTEGER NOT NULL, 
	PRIMARY KEY (study_direction_id), 
	UNIQUE (study_id, objective), 
	FOREIGN KEY(study_id) REFERENCES studies (study_id)
);
INSERT INTO "study_directions" VALUES(1,'MAXIMIZE',1,0);
INSERT INTO "study_directions" VALUES(2,'MAXIMIZE',2,0);
INSERT INTO "study_directions" VALUES(3,'MAXIMIZE',3,0);
CREATE TABLE study_system_attributes (
	study_system_attribute_id INTEGER NOT NULL, 
	study_id INTEGER, 
	"key" VARCHAR(512), 
	value_json TEXT, 
	PRIMARY KEY (study_system_attribute_id), 
	UNIQUE (study_id, "key"), 
	FOREIGN KEY(study_id) REFERENCES studies (study_id)
);
CREATE TABLE study_user_attributes (
	study_user_attribute_id INTEGER NOT NULL, 
	study_id INTEGER, 
	"key" VARCHAR(512), 
	value_json TEXT, 
	PRIMARY KEY (study_user_attribute_id), 
	UNIQUE (study_id, "key"), 
	FOREIGN KEY(study_id) REFERENCES studies (study_id)
);
INSERT INTO "study_user_attributes" VALUES(1,1,'reloptim','{"format": 1, "model": "c2ef113cdd764789e6024a01787f2ec8b31d2caf43b09c3d3fcbbd7c3af351b7", "parameters": {"shape": "2.5", "scale": "1000.0", "p_minor": "0.7", "revenue": "100.0", "repair_cost": "900.0"}, "objective": "maximize profit", "ranges": {"pm_interval": "(200.0, 400.0, inf)"}, "constraints": []}');
INSERT INTO "study_user_attributes" VALUES(2,2,'reloptim','{"format": 1, "model": "2bfb2372dd084acdd2b538a63157c79c721475420405f25462ef5647f42e0546", "parameters": {"needed": "4.0", "failure_rate": "0.01", "mean_repair": "8.0"}, "objective": "maximize availability - (0.01 * units)", "ranges": {"units": "(4.0, 9.0, True)"}, "constraints": []}');
INSERT INTO "study_user_attributes" VALUES(3,3,'reloptim','{"format": 1, "model": "ae80e88d5183deec563617a511ef4e80de2c095c90acdd290dbc202345de578d", "parameters": {"failure_rate": "0.01"}, "objective": "maximize profit", "ranges": {"repair_rate": "(0.05, 2.0, False)"}, "constraints": ["availability >= 0.97"]}');
CREATE TABLE trial_heartbeats (
	trial_heartbeat_id INTEGER NOT NULL, 
	trial_id INTEGER NOT NULL, 
	heartbeat DATETIME NOT NULL, 
	PRIMARY KEY (trial_heartbeat_id), 
	UNIQUE (trial_id), 
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
CREATE TABLE trial_intermediate_values (
	trial_intermediate_value_id INTEGER NOT NULL, 
	trial_id INTEGER NOT NULL, 
	step INTEGER NOT NULL, 
	intermediate_value FLOAT, 
	intermediate_value_type VARCHAR(7) NOT NULL, 
	PRIMARY KEY (trial_intermediate_value_id), 
	UNIQUE (trial_id, step), 
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
CREATE TABLE trial_params (
	param_id INTEGER NOT NULL, 
	trial_id INTEGER, 
	param_name VARCHAR(512), 
	param_value FLOAT, 
	distribution_json TEXT, 
	PRIMARY KEY (param_id), 
	UNIQUE (trial_id, param_name), 
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
INSERT INTO "trial_params" VALUES(1,1,'pm_interval',1.0,'{"name": "CategoricalDistribution", "attributes": {"choices": ["200.0", "400.0", "inf"]}}');
INSERT INTO "trial_params" VALUES(2,2,'pm_interval',2.0,'{"name": "CategoricalDistribution", "attributes": {"choices": ["200.0", "400.0", "inf"]}}');
INSERT INTO "trial_params" VALUES(3,3,'pm_interval',2.0,'{"name": "CategoricalDistribution", "attributes": {"choices": ["200.0", "400.0", "inf"]}}');
INSERT INTO "trial_params" VALUES(4,4,'units',7.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 4, "high": 9}}');
INSERT INTO "trial_params" VALUES(5,5,'units',9.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 4, "high": 9}}');
INSERT INTO "trial_params" VALUES(6,6,'units',7.0,'{"name": "IntDistribution", "attributes": {"log": false, "step": 1, "low": 4, "high": 9}}');
INSERT INTO "trial_params" VALUES(7,7,'repair_rate',0.36060545499868,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.05, "high": 2.0, "log": true}}');
INSERT INTO "trial_params" VALUES(8,8,'repair_rate',1.81188953328197555059e+00,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.05, "high": 2.0, "log": true}}');
INSERT INTO "trial_params" VALUES(9,9,'repair_rate',3.99422827872627339562e-01,'{"name": "FloatDistribution", "attributes": {"step": null, "low": 0.05, "high": 2.0, "log": true}}');
CREATE TABLE trial_system_attributes (
	trial_system_attribute_id INTEGER NOT NULL, 
	trial_id INTEGER, 
	"key" VARCHAR(512), 
	value_json TEXT, 
	PRIMARY KEY (trial_system_attribute_id), 
	UNIQUE (trial_id, "key"), 
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
INSERT INTO "trial_system_attributes" VALUES(1,7,'constraints:availability >= 0.97','-0.003017126798536718');
INSERT INTO "trial_system_attributes" VALUES(2,8,'constraints:availability >= 0.97','-0.02451119301290139');
INSERT INTO "trial_system_attributes" VALUES(3,9,'constraints:availability >= 0.97','-0.0055753726484664146');
CREATE TABLE trial_user_attributes (
	trial_user_attribute_id INTEGER NOT NULL, 
	trial_id INTEGER, 
	"key" VARCHAR(512), 
	value_json TEXT, 
	PRIMARY KEY (trial_user_attribute_id), 
	UNIQUE (trial_id, "key"), 
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
CREATE TABLE trial_values (
	trial_value_id INTEGER NOT NULL, 
	trial_id INTEGER NOT NULL, 
	objective INTEGER NOT NULL, 
	value FLOAT, 
	value_type VARCHAR(7) NOT NULL, 
	PRIMARY KEY (trial_value_id), 
	UNIQUE (trial_id, objective), 
	FOREIGN KEY(trial_id) REFERENCES trials (trial_id)
);
INSERT INTO "trial_values" VALUES(1,1,0,9.82877412096678284604e+01,'FINITE');
INSERT INTO "trial_values" VALUES(2,2,0,9.64210030676967306834e+01,'FINITE');
INSERT INTO "trial_values" VALUES(3,3,0,9.64210030676967306834e+01,'FINITE');
INSERT INTO "trial_values" VALUES(4,4,0,9.27207833106091339203e-01,'FINITE');
INSERT INTO "trial_values" VALUES(5,5,0,0.90988582930828,'FINITE');
INSERT INTO "trial_values" VALUES(6,6,0,9.27207833106091339203e-01,'FINITE');
INSERT INTO "trial_values" VALUES(7,7,0,9.00896035798800625098e+01,'FINITE');
INSERT INTO "trial_values" VALUES(8,8,0,6.3213328635650626098e+01,'FINITE');
INSERT INTO "trial_values" VALUES(9,9,0,89.5690807073941,'FINITE');
CREATE TABLE trials (
	trial_id INTEGER NOT NULL, 
	number INTEGER, 
	study_id INTEGER, 
	state VARCHAR(8) NOT NULL, 
	datetime_start DATETIME, 
	datetime_complete DATETIME, 
	PRIMARY KEY (trial_id), 
	FOREIGN KEY(study_id) REFERENCES studies (study_id)
);
INSERT INTO "trials" VALUES(1,0,1,'COMPLETE','2026-12-21 10:31:16.174012','2026-12-21 10:31:16.387648');
INSERT INTO "trials" VALUES(2,1,1,'COMPLETE','2026-12-21 10:31:16.396307','2026-12-21 10:31:16.409166');
INSERT INTO "trials" VALUES(3,2,1,'COMPLETE','2026-12-21 10:31:16.415591','2026-12-21 10:31:16.425144');
INSERT INTO "trials" VALUES(4,0,2,'COMPLETE','2026-12-21 10:31:16.518786','2026-12-21 10:31:16.543918');
INSERT INTO "trials" VALUES(5,1,2,'COMPLETE','2026-12-21 10:31:16.551749','2026-12-21 10:31:16.570669');
INSERT INTO "trials" VALUES(6,2,2,'COMPLETE','2026-12-21 10:31:16.577396','2026-12-21 10:31:16.587040');
INSERT INTO "trials" VALUES(7,0,3,'COMPLETE','2026-12-21 10:31:16.689365','2026-12-21 10:31:16.711158');
INSERT INTO "trials" VALUES(8,1,3,'COMPLETE','2026-12-21 10:31:16.720078','2026-12-21 10:31:16.733610');
INSERT INTO "trials" VALUES(9,2,3,'COMPLETE','2026-12-21 10:31:16.739930','2026-12-21 10:31:16.752606');
CREATE TABLE version_info (
	version_info_id INTEGER NOT NULL, 
	schema_version INTEGER, 
	library_version VARCHAR(256), 
	PRIMARY KEY (version_info_id), 
	CHECK (version_info_id=1)
);
INSERT INTO "version_info" VALUES(1,12,'5.1.0');
CREATE UNIQUE INDEX ix_studies_study_name ON studies (study_name);
CREATE INDEX ix_trials_study_id ON trials (study_id);
COMMIT;
