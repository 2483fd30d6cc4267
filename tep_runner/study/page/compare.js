const comparison = JSON.parse(document.getElementById("data").textContent);

showHeader(comparison);
byId("parts").append(...comparison.tables.map((table) => tableSection(table)));
