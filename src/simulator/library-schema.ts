// The shape of Amazon's catalogue, version 79: the two tables that describe books, and their indexes.

const COLUMNS = `
  p_type p_location p_lastAccess p_modificationTime p_isArchived p_titles_0_nominal p_titles_0_collation
  p_titles_0_pronunciation j_titles p_titleCount p_credits_0_name_collation j_credits p_creditCount
  j_collections p_collectionCount j_members p_memberCount p_lastAccessedPosition p_publicationDate
  p_expirationDate p_publisher p_isDRMProtected p_isVisibleInHome p_isLatestItem p_isDownloading
  p_isUpdateAvailable p_virtualCollectionCount p_languages_0 j_languages p_languageCount p_mimeType p_cover
  p_thumbnail p_diskUsage p_cdeGroup p_cdeKey p_cdeType p_version p_guid j_displayObjects j_displayTags
  j_excludedTransports p_isMultimediaEnabled p_watermark p_contentSize p_percentFinished p_isTestData
  p_contentIndexedState p_metadataIndexedState p_noteIndexedState p_credits_0_name_pronunciation
  p_metadataStemWords p_metadataStemLanguage p_ownershipType p_shareType p_contentState
  p_metadataUnicodeWords p_homeMemberCount j_collectionsSyncAttributes p_collectionSyncCounter
  p_collectionDataSetName p_originType p_pvcId p_companionCdeKey p_seriesState p_totalContentSize
  p_visibilityState p_isProcessed p_readState p_subType`;

/** All other columns have no type. */
const TRAITS: Record<string, string> = {
  p_titles_0_collation: 'COLLATE icu',
  p_credits_0_name_collation: 'COLLATE icu',
  p_totalContentSize: 'REAL',
};

const columns = COLUMNS.trim()
  .split(/\s+/)
  .map((name) => `${name} ${TRAITS[name] ?? ''}`.trim());

export const SCHEMA = `
  CREATE TABLE Versions (x_table PRIMARY KEY NOT NULL, x_version);
  INSERT INTO Versions VALUES ('Entries', 79), ('Series', 5);
  CREATE TABLE Entries (p_uuid PRIMARY KEY NOT NULL, ${columns.join(', ')});
  CREATE UNIQUE INDEX EntriesLocation ON Entries (p_location);
  CREATE INDEX EntriesType ON Entries (p_type);
  CREATE INDEX EntriesCdetypeCdeKey ON Entries (p_cdeType, p_cdeKey);
  CREATE INDEX EntriesLastAccessIndex ON Entries (p_lastAccess DESC, p_titles_0_collation);
  CREATE INDEX EntriesMetadataStemLanguageIndex ON Entries (p_metadataStemLanguage);
  CREATE TABLE Series (d_seriesId, d_itemCdeKey, d_itemPosition, d_itemPositionLabel, d_itemType,
    d_seriesOrderType, UNIQUE (d_seriesId, d_itemCdeKey));`;
