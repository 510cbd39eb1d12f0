//! Files in the forms that people write, each with what must become of it.

use sawmill_graph::read::{Format, ReadError, Reading, Settings, read_with};

/// `flags` are as on the command line, and `.ext` gives the file an extension.
fn read(text: &str, flags: &str) -> Result<Reading, ReadError> {
    let mut settings = Settings::default();
    for flag in flags.split_whitespace() {
        match flag {
            "--directed" | "--undirected" => settings.options.directed = Some(flag == "--directed"),
            "--header" | "--no-header" => settings.options.header = Some(flag == "--header"),
            "--multigraph" => settings.multigraph = true,
            "--exact-names" => settings.exact_names = true,
            _ if flag.starts_with('.') => settings.file_name = Some(format!("graph{flag}").into()),
            _ => settings.format = Some(*Format::ALL.iter().find(|format| format.name() == flag).unwrap()),
        }
    }
    read_with(text.as_bytes(), &settings)
}

/// Edges as `a-b` and arcs as `a>b`, sorted and as often as they count, then vertices without any.
fn shown(reading: &Reading) -> String {
    let graph = &reading.file.graph;
    let mut items = Vec::new();
    for &(a, b) in graph.edges() {
        let mut ends = [graph.name(a), graph.name(b)];
        if !graph.is_directed() {
            ends.sort();
        }
        items.extend(vec![ends.join(if graph.is_directed() { ">" } else { "-" }); graph.ways(a, b) as usize]);
    }
    items.sort();
    let is_lone = |&vertex: &u32| graph.edges().iter().all(|&(a, b)| a != vertex && b != vertex);
    items.extend((0..graph.vertices()).filter(is_lone).map(|vertex| graph.name(vertex)));
    items.join(" ")
}

/// Each case is the text, the flags, the graph, and a part of a remark; or `""` for no remarks.
fn assert_read(cases: &[(&str, &str, &str, &str)]) {
    let is_wrong = |&&(text, flags, graph, remark): &&(&str, &str, &str, &str)| {
        let Ok(reading) = read(text, flags) else { return true };
        let remarks = reading.file.remarks.concat();
        shown(&reading) != graph || !remarks.contains(remark) || remark.is_empty() != remarks.is_empty()
    };
    let outcome =
        |text: &str, flags: &str| read(text, flags).map(|reading| (shown(&reading), reading.file.remarks));
    let wrong: Vec<String> = cases
        .iter()
        .filter(is_wrong)
        .map(|case| format!("{case:?}: {:?}", outcome(case.0, case.1)))
        .collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

/// Each case is the text, the flags, and a part of the message.
fn assert_refused(cases: &[(&str, &str, &str)]) {
    let outcome = |text: &str, flags: &str| {
        read(text, flags).map(|reading| shown(&reading)).map_err(|error| error.to_string())
    };
    let is_wrong =
        |case: &&(&str, &str, &str)| !outcome(case.0, case.1).is_err_and(|error| error.contains(case.2));
    let wrong: Vec<String> = cases
        .iter()
        .filter(is_wrong)
        .map(|case| format!("{:.300}", format!("{case:?}: ")) + &format!("{:?}", outcome(case.0, case.1)))
        .collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn edge_lists_are_read_however_they_are_typed() {
    assert_read(&[
        ("a -> b\nc <- b\nc <-> d;\n", "", "a>b b>c c>d d>c", ""),
        (",é--b\n", "", "b-é", ""),
        ("a→b\nb→c # why\n", "", "a>b b>c", ""),
        ("New York - Baden-Baden\nBaden-Baden – Rome\n", "", "Baden-Baden-New York Baden-Baden-Rome", ""),
        ("source -> target\n1 -> 2 [w=3]\n2 -> 3: 5\n", "", "1>2 2>3", "weights"),
        ("a,->,b\nb,->,c\n", "--undirected", "a-b b-c", ""),
        ("1 -> 2 -> 3\n3 -> 1\n", "", "1>2 2>3 3>1", "read as a path"),
        ("1 -> 2 5\n2 -> 3 7\n", "edges", "1>2 2>3", "weights"),
        ("a-b,c-d\nc-d,e\n", "", "a-b-c-d c-d-e", ""),
        ("{1 <-> 2, 2 <-> 3}", "", "1-2 2-3", ""),
        ("edges = [(1, 2),\n  (2, 3)]\n", "", "1-2 2-3", ""),
        ("[((0, 0), (0, 1)), ((0, 1), (1, 1))]", "", "(0, 0)-(0, 1) (0, 1)-(1, 1)", ""),
        ("(0, 0),(0, 1)\n(0,1),(1,1)\n", "", "(0, 0)-(0, 1) (0, 1)-(1,1)", "--exact-names"),
        ("0,0 0,1\n0,1 1,1\n", "", "0,0-0,1 0,1-1,1", ""),
        ("a b 0,5\nb c 1,5\n", "", "a-b b-c", "ignored"),
        ("GO:1 GO:2\nGO:2 GO:3\n", "", "GO:1-GO:2 GO:2-GO:3", ""),
        ("'t Hart,'s Hertog\n's Hertog,x\n", "", "'s Hertog-'t Hart 's Hertog-x", ""),
        ("7 07\n07 007\n", "--exact-names", "007-07 07-7", ""),
        ("01 2\n2 1\n", "--directed", "01>2 2>01", "\"1\" is taken to be \"01\""),
    ]);
}

#[test]
fn an_index_column_is_passed_over() {
    assert_read(&[
        (",0,1,2\n0,5,6,0.5\n4,6,7,1.5\n", "", "5-6 6-7", "columns 2 and 3"),
        (",Unnamed: 0,u,v\n0,0,5,6\n1,1,6,7\n", "", "5-6 6-7", "columns 3 and 4"),
        ("\"V1\" \"V2\"\n\"1\" 5 6\n\"2\" 6 7\n\"3\" 5 7\n", "", "5-6 5-7 6-7", "columns 2 and 3"),
        ("  source target\n0 a b\n1 b c\n", "", "a-b b-c", "columns 2 and 3"),
        ("   0  1\n0  5  6\n1  6  7\n2  5  7\n", "", "5-6 5-7 6-7", "columns 2 and 3"),
        (",u,v\n0,0,1\n1,0,2\n2,1,2\n3,2,3\n", "", "0-1 0-2 1-2 2-3", "columns 2 and 3"),
        ("     [,1] [,2]\n[1,]  5  6\n[2,]  6  7\n[3,]  5  7\n", "", "5-6 5-7 6-7", "columns 2 and 3"),
        ("1,a,b\n2,b,c\n3,c,a\n", "", "a-b a-c b-c", "columns 2 and 3"),
        ("# weight from to\n9 1 2\n8 2 3\n", "", "1-2 2-3", "columns 2 and 3"),
        ("from to\n1 2 5\n2 3 7\n", "", "1-2 2-3", "ignored"),
    ]);
}

#[test]
fn a_repeated_header_is_passed_over_but_not_an_edge_that_resembles_it() {
    assert_read(&[
        ("source,target\na,b\nsource,target\nb,c\n", "", "a-b b-c", "a repeat of the header"),
        ("a b\nb c\na b\nc d\n", "--header", "b-c c-d", "a repeat of the header"),
        ("source,target\na,b\n\"source\",\"target\"\nb,c\n", "", "a-b b-c", "a repeat of the header"),
        ("source,target\na,b\nSource, Target,\nb,c\n", "", "a-b b-c", "a repeat of the header"),
        ("source,target\n1,2\n2,3\n\"source\",\"target\"\n3,4\n4,1\n", "", "1-2 1-4 2-3 3-4", "line 4"),
        (",0,1\n0,0,2\n1,2,1\n,0,1\n0,1,3\n1,3,0\n", "", "0-2 0-3 1-2 1-3", "a repeat of the header"),
        ("from -> to\na -> b\nfrom -> to\nb -> c\n", "", "a>b b>c", "a repeat of the header"),
        ("node,neighbors\na,b,c\nb,a\nnode,neighbors\nc,a\n", "", "a-b a-c", "a repeat of the header"),
        ("0,1\n0,2\n2,1\n0,1\n1,3\n", "--header", "0-1 0-2 1-2 1-3", "line 4: \"0,1\" is read as an edge"),
    ]);
    assert_refused(&[("\t3\t3\n3\t3\n0\t3\t1\n1\t3\t2\n", "--header", "line 2")]);
}

#[test]
fn another_header_among_the_edges_is_not_silently_an_edge() {
    assert_refused(&[
        ("source,target\na,b\nfrom,to\nb,c\n", "", "line 3: \"from,to\" looks like the header"),
        ("source,target\na,b\nb,c\ntarget,source\nc,d\n", "", "line 4"),
        ("source,target\na,b\nnode1,node2\nb,c\nnode1,node2\nc,d\n", "", "line 3"),
        ("source,target,weight\na,b,1\nweight,source,target\n1,c,d\n", "", "line 3"),
        ("source,target,weight\n1,2,1\n2,3,1\nid,source,target\n1,3,4\n2,4,1\n", "", "line 4"),
        (",source,target\n0,a,b\n1,b,c\nsource,target,weight\nc,d,1\n", "", "line 4"),
        ("source,target\na,b\nsrc,dst\nb,c\nsrc,dest\nc,d\n", "", "line 3"),
        ("from -> to\na -> b\nsource -> target\nb -> c\n", "", "line 3"),
        ("0,1\na,b\nb,c\n0,1\nc,d\n", "", "--header"),
        ("from,to\nz,y\na1,a2\nb1,b2\nc1,c2\nd1,d2\ne1,e2\nsrc,dst\na1,b1\n", "", "line 8"),
        ("source,target\nnode1,node2\nnode2,node3\nnodeA,nodeB\nnode3,node4\n", "", "line 4"),
        ("from,to\nsource1,a\na,b\nsource,target\nb,c\n", "", "line 4"),
        ("caller,callee\na,b\nb,c\ncaller,callee\nc,d\nd,a\n", "", "--header"),
    ]);
    assert_read(&[
        ("a,b\nb,c\nfrom,to\nc,a\n", "", "a-b a-c b-c from-to", "looks like a header"),
        ("source,target\na,b\nfrom,to\n", "edges", "a-b from-to", "looks like a header"),
        ("source,target\na,b\nstart,end\nend,a\n", "", "a-b a-end end-start", ""),
        ("source,target\nnode3,node4\nnode1,node2\n", "", "node1-node2 node3-node4", "looks like a header"),
        ("start end\nend start\n", "--directed", "end>start start>end", "say --header"),
        ("from,to\nNode C,Node D\nNode A,Node B\n", "", "Node A-Node B Node C-Node D", "looks like a header"),
        ("source,target\na,b\nu,v\nb,c\n", "", "a-b b-c u-v", "looks like a header"),
        ("target,source\na,b\nV1,V2\nb,c\n", "", "V1-V2 a-b b-c", "looks like a header"),
        ("source,target\nTP53,MDM2\nBRCA1,BRCA2\n", "", "BRCA1-BRCA2 MDM2-TP53", "looks like a header"),
        ("from,to,r1,r2\nann,bob,parent,child\ncid,dan,parent,child\n", "", "ann-bob cid-dan", "ignored"),
        ("from,to\ngene3,gene4\ngene1,gene2\n", "", "gene1-gene2 gene3-gene4", "looks like a header"),
    ]);
}

#[test]
fn joined_files_keep_their_columns_and_their_edges() {
    let from_r = "\"from\" \"to\"\n\"1\" \"a\" \"b\"\n\"2\" \"b\" \"c\"\n";
    assert_read(&[
        (&format!("{from_r}\"from\" \"to\"\n\"1\" \"c\" \"d\"\n"), "", "a-b b-c c-d", "columns 2 and 3"),
        ("0,1\na,b\n0,1\nb,c\n", "--header", "a-b b-c", "a repeat of the header"),
        ("from -> to\na -> b\nFrom->To\nb -> c\n", "", "a>b b>c", "a repeat of the header"),
        ("node: neighbors\na: b c\nb: a\nnode: neighbors\nc: a\n", "", "a-b a-c", "a repeat of the header"),
        ("v: list\na: b c\nb: a\nc: a\n", "--header", "a-b a-c", "a header"),
        ("A,B\na,b\nb,c\nc,a\n", "--header", "a-b a-c b-c", "as a header"),
    ]);
    assert_refused(&[(&format!("{from_r}\"1\" \"c\" \"d\"\n"), "", "number of its row")]);
}

#[test]
fn vertices_may_be_named_like_headings() {
    assert_read(&[
        ("source,target,weight\nsource,a,0.2\na,target,0.4\n", "", "a-source a-target", "as a header"),
        ("from head 0.5\nstart end 0.9\nhead start 0.2\n", "", "end-start from-head head-start", "ignored"),
        (
            "Node A,Node B\nNode C,Node D\nNode D,Node A\n",
            "",
            "Node A-Node B Node A-Node D Node C-Node D",
            "say --header",
        ),
        ("from,to,A,B,C\nA,B,1,2,3\nB,C,1,2,3\nC,A,1,2,3\n", "", "A-B A-C B-C", "ignored"),
        ("nodeA,nodeB\nnode1,node2\nnode2,node3\n", "", "node1-node2 node2-node3", ""),
        ("Author,Bob\nDate,May\nfrom,to\n1,2\n2,3\n", "", "1-2 2-3", "a title"),
        ("me: neighbour, friend\nfriend: me\nneighbour: me\n", "", "friend-me me-neighbour", ""),
        ("source,target\ndrug1,target1\ndrug2,target1\n", "", "drug1-target1 drug2-target1", ""),
        ("id1,id2\nID101,ID102\nID102,ID103\n", "", "ID101-ID102 ID102-ID103", ""),
        ("source,target,capacity\nSource,a,3\na,b,inf\nb,c,NA\n", "", "Source-a a-b b-c", "as a header"),
        (
            "source,target,inf\nsource,a,3\na,target,4\n",
            "",
            "a-source a-target source-target",
            "say --header",
        ),
        ("Made,today\nsource,target\na,b\n", "", "a-b", "line 2: \"source,target\" is passed over"),
    ]);
    assert_refused(&[
        ("id1,id2\nid101,id102\nid102,id103\n", "", "--header"),
        ("a,b\nhead,tail\nc,d\nd,a\n", "", "--no-header"),
        ("word1,word2\ncat,dog\nparent,child\nup,down\n", "--header", "a title above"),
    ]);
}

#[test]
fn a_matrix_with_further_rows_or_columns_is_no_other_graph() {
    let square = "a,0,1,1,0\nb,1,0,1,0\nc,1,1,0,1\nd,0,0,1,0\n";
    let with_totals = ",a,b,c,All\na,0,1,1,2\nb,1,0,0,1\nc,1,0,0,1\nAll,2,1,1,4\n";
    assert_refused(&[
        ("name,a,b,c,degree\na,0,1,1,2\nb,1,0,0,1\nc,1,0,0,1\n", "", "labelled matrix"),
        (",name,a,b,c\n0,a,0,1,1\n1,b,1,0,0\n2,c,1,0,0\n", "", "labelled matrix"),
        (",V1,V2,V3,deg\n1,0,1,1,2\n2,1,0,0,1\n3,1,0,0,1\n", "", "labelled matrix"),
        (",A,B,C,note\na,0,2,7,x\nb,3,0,0,y\nc,1,0,0,x\n", "", "labelled matrix"),
        (",a,b,note\na,0,1,x\nb,1,0,y\n", "", "labelled matrix"),
        (&format!(",a,b,c,d\n{square},a,b,c,d\n{square}"), "", "labelled matrix"),
        (with_totals, "", "may hold totals"),
        (&with_totals.replace("All", "Grad"), "", "\"Grad\" of the matrix may hold totals"),
        ("0 1.1 2.2 3.3\n1.1 0 0 1.1\n2.2 0 0 2.2\n3.3 1.1 2.2 6.6\n", "", "may hold totals"),
        ("0 .33 .33 .67\n.33 0 0 .33\n.33 0 0 .33\n.67 .33 .33 0\n", "", "may hold totals"),
        (",n,a,b,c\nn,4,2,1,1\na,2,0,1,1\nb,1,1,0,0\nc,1,1,0,0\n", "", "may hold totals"),
        (",a,All,b,c\na,0,2,1,1\nAll,2,4,1,1\nb,1,1,0,0\nc,1,1,0,0\n", "", "may hold totals"),
        (",a,b,c,k\na,0,5,7,2\nb,5,0,0,1\nc,7,0,0,1\nk,2,1,1,\n", "", "may hold totals"),
        (",a,b,c,n\na,0,1,0,1\nb,0,0,1,1\nc,1,0,0,1\nn,1,1,1,3\n", "", "may hold totals"),
        (",a,b,Mean\na,0,1,0.5\nb,1,0,0.5\nMean,0.5,0.5,0.5\n", "", "may hold totals"),
        ("1,2,3,4\n0,0,1,0\n0,0,1,1\n1,1,0,1\n0,1,1,0\n1,2,3,2\n", "", "labelled matrix"),
    ]);
    assert_read(&[
        (with_totals, "matrix", "All-All All-a All-b All-c a-b a-c", "may hold totals"),
        (",a,all,b\na,0,1,0\nall,1,0,1\nb,0,1,0\n", "--undirected", "a-all all-b", ""),
        ("01001\n10001\n00011\n00101\n11110\n", "", "1-2 1-5 2-5 3-4 3-5 4-5", "numbered from 1"),
        (",V1,V2\n0,1,2\n1,2,3\n2,3,4\n3,4,5\n", "", "1-2 2-3 3-4 4-5", "columns 2 and 3"),
        ("i,j,cost\n1,2,3\n2,3,4\n3,4,5\n4,1,9\n", "", "1-2 1-4 2-3 3-4", "ignored"),
    ]);
}

#[test]
fn a_mark_starts_a_name_or_a_comment() {
    assert_read(&[
        ("from,to\n#a,#b\n#b,#c\n# no,edge\n", "", "#a-#b #b-#c", "read as an edge"),
        ("x #b\n#b y\nx y\n", "", "#b-x #b-y x-y", "read as an edge"),
        (",V1,V2\n#REF!,5,6\n2,6,7\n3,7,8\n", "", "5-6 6-7 7-8", "read as an edge"),
        ("from to\n1 2\n#second part\n2 3\n", "", "1-2 2-3", ""),
        ("from,to\n1,2\n#2,3\n2,4\n", "", "1-2 2-4", "passed over as a comment"),
    ]);
}

#[test]
fn whatever_is_dropped_or_decided_gets_a_remark() {
    assert_read(&[
        ("1 2\n1 2\n2 3\n", "", "1-2 2-3", "1 repeated or parallel edge is merged"),
        ("1 2\n2 1\n2 3\n", "", "1-2 2-3", "1 edge is listed both ways"),
        ("1 2\n2 1\n2 2\n2 2\n", "--multigraph", "1-2 1-2 2-2 2-2", "each listing is an edge"),
        ("% asym unweighted\n1 2\n", "", "1-2", "says that edges are directed"),
        ("# Undirected graph, not directed\n1 2\n", "", "1-2", ""),
        ("# Directed\n1 2\n", "--undirected", "1-2", ""),
        ("# Nodes: 3 Edges: 1\n1 2\n", "", "1-2", "more vertices"),
        ("4 2\n1 2\n2 3\n", "--header", "1-2 2-3", "1 is without edges"),
        ("me us\na b\nb c\n", "", "a-b b-c me-us", "say --header"),
        ("a. b\nb a\n", "", "a-b a.-b", "without its last mark"),
        ("0,1\n1,2\n2,3\n", "", "0-1 1-2 2-3", "pandas"),
        ("0,1\n0,2\n2,1\n1,3\n3,0\n", "", "0-1 0-2 0-3 1-2 1-3", "pandas"),
        ("0\t1\n0\t2\n2\t1\n", "", "0-1 0-2 1-2", "pandas"),
        ("0 1\n0 2\n2 1\n", "", "0-1 0-2 1-2", ""),
        ("0,0,3\n1,0,4\n2,0,2\n3,1,4\n", "", "0-0 0-1 0-2 1-3", "--columns 2,3"),
        ("p sp 3 2\n1 2\n2 3\n", "", "1-2 2-3", "says that edges are directed"),
        ("p edge 3 2\ne 1 2\ne 2 1\ne 2 3\ne 3 2\n", "--directed", "1>2 2>1 2>3 3>2", ""),
        ("n 3\nm 2\n1 2\n2 3\n", "", "1-2 2-3 2-m 3-n", "most vertices are numbers"),
        ("NA US\nUS UK\n", "", "NA-US UK-US", "missing value"),
        ("1 2 5\n2 3 7\n3 1 9\n", "", "1-2 1-3 2-3", "--format matrix"),
        ("c directed\np edge 2 1\nd 2 L2\nv 0.5 0.5\ne 1 2 9\n", "", "1-2", "n, d, v and x lines"),
    ]);
}

#[test]
fn a_name_or_label_that_a_vertex_does_not_go_by_gets_a_remark() {
    const REMARK: &str = r#"the vertex "0" is also called "1""#;
    let graphml = |of: &str, id: &str, name: &str| {
        format!(
            r#"<graphml><key id="k" for="{of}" attr.name="name"/><key id="l" attr.name="name"/>
            <graph edgedefault="undirected">
            <node id="{id}"><data key="k">{name}</data></node></graph></graphml>"#
        )
    };
    assert_read(&[
        (&graphml("node", "0", "1"), "", "0", REMARK),
        (&graphml("node", "0", "<![CDATA[1]]>"), "", "0", REMARK),
        (&graphml("node", "a&amp;b", "a&amp;b"), "", "a&b", ""),
        (&graphml("edge", "0", "1"), "", "0", ""),
        (r#"graph [ node [ id 0 name "1" ] ]"#, "", "0", REMARK),
        (r#"graph [ node [ id 0 name "2" name "1" ] ]"#, "", "0", REMARK),
        (r#"graph [ node [ id 0 label "a" name "a" ] ]"#, "", "a", ""),
        (r#"graph [ node [ id 5 label "0" name "1" ] ]"#, "", "0", REMARK),
        ("graph [ node [ id 0 igraphnxname 1 ] ]", "", "0", REMARK),
        ("graph { 0 [_nx_name=1] }", "", "0", REMARK),
        ("graph { 0, 1 [label=1] }", "", "0 1", REMARK),
        (r#"graph { 0 [label=" "] }"#, "", "0", ""),
        (r#"{"directed": false, "nodes": [{"id": 0, "data": {"label": 1}}], "links": []}"#, "", "0", REMARK),
        (r#"{"directed": false, "nodes": [{"id": 0, "label": 0, "label": 0}], "links": []}"#, "", "0", ""),
        ("graph { 0 [name=1] }", "", "0", REMARK),
        ("graph { 0 [label=1] }", "", "0", REMARK),
        (r#"graph { node [label=x]; 0 [label="\N"]; 1 [label=1]; 0 -- 1 [label=y] }"#, "", "0-1", ""),
        (r#"{"directed": false, "nodes": [{"id": 0, "name": "1"}], "links": []}"#, "", "0", REMARK),
        (r#"{"directed": false, "nodes": [{"id": 0, "label": 1}], "links": []}"#, "", "0", REMARK),
        (
            r#"{"directed": false, "nodes": [{"id": 0, "name": "0", "label": null}], "links": []}"#,
            "",
            "0",
            "",
        ),
    ]);
}

#[test]
fn json_ends_that_could_be_places_are_not_silently_ids() {
    let json = |ids: &str, rest: &str| format!(r#"{{"directed": false, "nodes": {ids}, {rest}}}"#);
    let from_networkx =
        |ids: &str, links: &str| json(ids, &format!(r#""multigraph": false, "links": {links}"#));
    assert_read(&[
        (&from_networkx("[2, 0, 1]", "[[2, 0], [0, 1]]"), "", "0-1 0-2", "could be places"),
        (&from_networkx("[1, 2, 3, 4]", "[[1, 2], [2, 3]]"), "", "1-2 2-3 4", "could be places"),
        (&from_networkx("[0, 1, 2]", "[[1, 2], [0, 1]]"), "", "0-1 1-2", ""),
        (&from_networkx("[1, 2, 3]", "[[1, 2], [2, 3]]"), "", "1-2 2-3", ""),
        (&from_networkx(r#"["a", "b", "c"]"#, "[[0, 1], [1, 2]]"), "", "a-b b-c", ""),
        (&json("[1, 0, 2]", r#""links": [[0, 1], [1, 2]]"#), "", "0-1 1-2", "could be places"),
        (&json("[1, 0, 2]", r#""multigraph": false, "edges": [[0, 1], [1, 2]]"#), "", "0-1 1-2", ""),
    ]);
    assert_refused(&[
        (&from_networkx("[1, 0, 2]", "[[0, 1], [1, 2]]"), "", "rename `links` to `edges`"),
        (&from_networkx("[1, 2, 3]", "[[0, 1], [1, 2]]"), "", "networkx before version 2"),
        (&json("[0]", r#""links": [], "edges": []"#), "", "just one of"),
    ]);
}

#[test]
fn what_only_starts_like_an_edge_list_is_refused() {
    assert_refused(&[
        (
            "5 8\n2 3 5\n1 3 4\n1 2 4\n2 3 5\n1 4\n",
            "",
            "looks like METIS, but as that, line 1: the header promises 8",
        ),
        ("5 7\n2 3 5\n1 3 4\n", ".graph", "cut short"),
        ("4 4\n2 4\n1 3\n2 4\n1 3\n", "", "--format metis"),
        ("2 3 4\n1 3 4\n1 2 4\n1 2 3\n", "", "neighbours of the first vertex"),
        ("1 2 3\n2 3 4\n3 4 1\n4 1 2\n", "", "--format adjlist"),
        ("1 2\n2 3 4 5\n2 6\n", "", "line 2: \"2 3 4 5\" has more fields"),
        ("a\tb,c\nb\tc\nc\td\n", "", "--format adjlist"),
        ("0 1\n1 0\n", "", "--format matrix"),
        ("0 5 6 7\n5 0 1 1\n6 1 0 0\n7 1 0 0\n", "", "could be labels"),
        ("0 1 1 0\n1 0 1 1\n1 1 0 1\n", "", "must be square"),
        (",x,y,z\na,1,0,1\nb,0,1,1\nc,1,1,0\n", "", "different labels"),
        (",a,b,c\na,0,1,x\nb,1,0,1\nc,1,1,0\n", "", "line 2: a matrix holds numbers"),
        (",a,b,c,note\na,0,1,1,ok\nb,1,0,1,ok\nc,1,1,0,ok\n", "", "labelled matrix"),
        (",1,2,3,note\n1,0,1,1,ok\n2,1,0,1,ok\n3,1,1,0,ok\n", "", "labelled matrix"),
        ("a likes b\nb likes c\n", "", "--format sif"),
        ("hub pp a\nhub pp b\n", "", "--format sif"),
        ("edge 1 2\nedge 2 3\n", "", "--columns"),
        ("1 7 8\n2 8 9\n3 7 9\n4 9 6\n5 7 6\n", "", "number of its row"),
        ("0,0,1\n1,0,3\n2,1,3\n3,2,4\n4,2,0\n", "", "--columns 2,3"),
        ("0 0 1 1\n3 2 3 2\n", "", "row of sources"),
        ("0.5 1 2\n1.5 2 3\n", "", "fractions"),
        ("0 0 0 1\n0 1 1 1\n1 1 1 2\n1 2 2 2\n2 2 0 0\n", "", "coordinates"),
        ("a-b 5\nb-c 7\n", "", "whole edge"),
        ("New York Rome\nRome Oslo\n", "", "quotes"),
        ("1 -> 2 3\n2 -> 3\n", "", "--format adjlist"),
        ("1. a -> b\n2. b -> c\n", "", "does not look like one name"),
        ("1 2: 5\n2 3: 7\n", "", "without weights"),
        ("source=1 target=2\nsource=2 target=3\n", "", "does not look like a name"),
        ("edge(1,2).\nedge(2,3).\n", "", "lacks one"),
        ("1,2\n2,NA\n", "", "line 2: \"NA\" stands for a missing value"),
        ("0,1\na,b\nb,c\n", "", "--header"),
        ("id,label\n1,Ann\n2,Bob\n", "", "--header"),
        ("node1 node2\nnode3 node4\nnode4 node5\n", "", "--header"),
        ("1 2\n2 3\n0 0\n", "", "end mark"),
        ("0 inf 2\ninf 0 3\n2 3 0\n", "", "--format matrix"),
        ("u,v\na,b\nb,c\n", "", "--header"),
        ("Some title here\n4 3\n1 2\n2 3\n3 4\n", "", "numbers of vertices and edges"),
        ("from to\n1 7 8\n2 8 9\n3 7 9\n", "", "number of its row"),
        ("(1, 2),red\n(2, 3),blue\n", "", "whole edge in brackets"),
        ("(1, 2)\n(2, 3)\n3 4\n", "", "line 3: \"3 4\" is not in brackets"),
        ("4 4 3\n1 2 1.0\n2 3 1.5\n3 4 2\n", "", "--format mtx"),
        ("1 a\n2 b\n#\n1 2\n", "", "--format tgf"),
        ("[[1, 2], [2, 3]", "", "never closed"),
        ("[[1, 2], [0], [0]]", "", "item 2"),
        ("{\"source\": [1, 2], \"target\": [2, 3]}", "", "list of sources"),
        ("{1: [(2, 5)], 2: [(1, 5)]}", "", "without weights"),
        ("p cnf 2 1\n1 -2 0\n", "", "holds no graph"),
        ("<?xml version=\"1.0\"?>\n<gexf/>", "", "XML other than GraphML"),
        ("graph TD\nA --> B\n", "", "Mermaid"),
    ]);
}

#[test]
fn lists_and_matrices_are_read_as_such() {
    assert_read(&[
        ("4 2\n2\n1 4\n\n2\n", "", "1-2 2-4 3", ""),
        ("3 2 1\n2 9\n1 9 3 8\n2 8\n", "", "1-2 2-3", "weights"),
        ("4 4\n2 4\n1 3\n2 4\n1 3\n", ".graph.gz", "1-2 1-4 2-3 3-4", ""),
        ("2 1\n3 1\n3 2\n", "", "1-2 1-3 2-3", ""),
        ("id1: id2\nid2: id1\n", "", "id1-id2", ""),
        ("1 2\n2 3\n", ".graph", "1-2 2-3", ""),
        ("1 2\n2 3\n", ".mtx", "1-2 2-3", ""),
        ("node,neighbors\n1,\"2,3\"\n2,1\n3,1\n", "", "1-2 1-3", "a header"),
        ("3\n1 2 3\n2 1\n3 1\n", "", "1-2 1-3", "a count"),
        ("0 -> 1 -> 2\n1 -> 0\n2 -> 0\n", "", "0>1 0>2 1>0 2>0", ""),
        ("New York: Rome, San Jose\nRome:\n", "", "New York-Rome New York-San Jose", "--directed"),
        ("{(0, 0): [(0, 1)], (0, 1): [(0, 0)]}", "", "(0, 0)-(0, 1)", ""),
        (
            "#x.py\n# GMT Mon\n# \n(0, 0) (0, 1) (1, 0)\n(0, 1)\n",
            "--undirected",
            "(0, 0)-(0, 1) (0, 0)-(1, 0)",
            "",
        ),
        ("0 5 6 7\n5 0 1 1\n6 1 0 0\n7 1 0 0\n", "--header", "5-6 5-7", "undirected"),
        ("011\n100\n100\n", "", "1-2 1-3", "numbered from 1"),
        ("0 2 0\n2 0 1\n0 1 0\n", "--multigraph", "1-2 1-2 2-3", "undirected"),
        ("0,1,2\n0,1,0\n0,0,1\n0,0,0\n", "", "0>1 1>2", "not symmetric"),
        ("  b a c\na 1 0 0\nb 0 1 0\nc 1 0 0\n", "--directed", "a>b b>a c>b", ""),
        (";a;b;c\na;;1;\nb;1;;\nc;;;\n", "--undirected", "a-b c", "empty cells"),
        ("array([[0, 1, 0],\n  [1, 0, 0],\n  [0, 0, 0]])", "", "1-2 3", "numbered from 1"),
        ("\"\",\"V1\",\"V2\",\"V3\"\n\"1\",0,1,0\n\"2\",1,0,0\n\"3\",0,0,0\n", "--undirected", "1-2 3", ""),
    ]);
}

#[test]
fn the_finer_points_of_each_format_are_kept() {
    assert_read(&[
        (">>graph6<<DQc\n", "", "0-2 0-4 1-3 3-4", ""),
        (":Fa@x^\n", "", "0-1 0-2 1-2 5-6 3 4", ""),
        ("&DI?AO?\n", "", "0>2 0>4 3>1 3>4", ""),
        ("digraph { a:p:n -> {b c} -> d; /* x -> y */ e; rank=same // z\n}", "", "a>b a>c b>d c>d e", ""),
        ("graph { subgraph s { a -- \"b\" + \"c\" } -- <d> A -1.5 }", "", "a-bc a-d bc-d A -1.5", ""),
        ("strict graph { a -- b -- a -- b }", "--multigraph", "a-b", "`strict`"),
        ("digraph { a -> b [dir=both] }", "", "a>b", "how to draw"),
        ("graph [ edge [ source 1 target 2 ] node [ id 1 ] node [ id 2 ] directed 1 ]", "", "1>2", ""),
        ("graph [ node [ id 1 label \"Zo&#235;\" ] node [ id 2 label \"]\" ] ]", "", "Zoë ]", ""),
        ("graph [ node [ id 1 label \"x\" ] node [ id 2 label \"x\" ] ]", "", "1 2", "go by their ids"),
        ("*Vertices 3\n*Arcslist\n1 2 3\n*Edges\n2 3\n", "", "1>2 1>3 2>3 3>2", ""),
        (
            "*Network x\n*Vertices 3 1\n*Matrix\n1 1\n*Partition p\n*Vertices 3\n1\n",
            "",
            "1-2 1-3",
            "partitions",
        ),
        (
            "<graphml><graph edgedefault='undirected'><node id='a&amp;'/><node id='b'><data><node id='x'/></data></node>\
             <edge source='a&amp;' target='b' directed='true'/></graph></graphml>",
            "",
            "a&>b",
            "",
        ),
        (
            r#"{"directed": true, "nodes": [{"id": [0, 1]}, {"id": "\u00e9"}], "edges": [{"source": [0,1], "target": "é"}]}"#,
            "",
            "(0, 1)>é",
            "",
        ),
        (
            r#"{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1, "target": 0}]}"#,
            "--directed",
            "b>a",
            "",
        ),
        (
            r#"{"directed": false, "elements": {"nodes": [{"data": {"id": "1"}}], "edges": [{"data": {"source": 1, "target": 1}}]}}"#,
            "",
            "1-1",
            "",
        ),
        ("{\"source\": 1, \"target\": 2}\n{\"source\": 2, \"target\": 3}\n", "", "1-2 2-3", "no `directed`"),
        (
            "%%MatrixMarket matrix array real skew-symmetric\n3 3\n1\n0\n-1\n",
            "",
            "1-2 2-3",
            "not 0 is one edge",
        ),
        (
            "%%MatrixMarket matrix coordinate integer general\n2 2 2\n1 2 2\n2 1 2\n",
            "--undirected --multigraph",
            "1-2 1-2",
            "",
        ),
    ]);
    let both_ways = read("%%MatrixMarket matrix coordinate pattern symmetric\n3 3 3\n2 1\n1 2\n3 2\n", "");
    assert_eq!(both_ways.unwrap().file.remarks, ["1 edge is listed both ways and merged"]);
    let fixed =
        read("DIMENSION : 3\nFIXED_EDGES_SECTION\n3 1\n-1\nEDGE_DATA_SECTION\n1 2\n1 3\nEOF\n", "").unwrap();
    assert_eq!((fixed.file.graph.fixed_edges(), fixed.file.remarks.len()), (&[(0, 2)][..], 0));
}

#[test]
fn a_broken_file_of_any_format_is_refused() {
    assert_refused(&[
        ("Dzc\nDQc\n", "", "holds 2 graphs"),
        ("Dz\n", ".g6", "needs 2 characters"),
        ("Dzc\n", "--directed", "no direction"),
        ("graph { a -> b }", "", "line 1: a graph has its edges as --"),
        ("graph {\na -- b\n", "", "line 3: it ends"),
        ("graph { a-b -- c }", "", "put it in quotes"),
        ("graph { a } graph { b }", "", "one graph at a time"),
        ("graph [ node [ id 1 ] edge [ source 1 target 2 ] ]", "", "no node's id"),
        ("graph [ node [ id 1 ]", "", "cut short"),
        ("<graphml><graph><node id='a'/>", "", "cut short"),
        ("<graphml><graph><hyperedge/></graph></graphml>", "", "hyperedges"),
        ("*Vertices 2\n*Edges\n0 1\n", "", "line 3: there is no vertex \"0\""),
        ("*Vertices 2\n*Matrix\n0 1\n1\n", "", "must have 4 entries"),
        (r#"{"nodes": [{"id": 1}], "links": [{"source": 1, "target": 0}]}"#, "", "not among the nodes"),
        (r#"{"nodes": [{"id": 1}], "links": ["#, "", "not a graph in JSON"),
        ("DIMENSION : 3\nEDGE_DATA_SECTION\n1 2\n-1\nFIXED_EDGES :\n1 3\n-1\n", "", "not among the edges"),
        ("0 0.5 0\n0.5 0 1\n0 1 0\n", "--multigraph", "line 1: with --multigraph an entry"),
    ]);
}

#[test]
fn no_nesting_overflows_the_stack() {
    let deep = |piece: &str| piece.repeat(300_000);
    assert_refused(&[
        (&format!("graph {}", deep("{")), "", "nested more than"),
        (&format!("graph [ {}", deep("a [ ")), "", "not closed"),
        (&format!("<graphml>{}", deep("<a>")), "", "nested more than"),
        (&format!("{{\"nodes\": [{}{}], \"edges\": []}}", deep("["), deep("]")), "", "needs one name"),
        (
            &format!("{{\"nodes\": [{}{}], \"edges\": []}}", "[".repeat(900), "]".repeat(900)),
            "",
            "is not a name",
        ),
        (&deep("["), "", "never closed"),
        (&deep("( "), "", "line 1"),
    ]);
}

#[test]
fn times_and_row_numbers_are_not_taken_for_vertices() {
    assert_read(&[
        ("node1,node2,start,end\na,b,2001,2005\nb,c,2002,2006\n", "", "a-b b-c", "columns 1 and 2"),
        ("person1,person2,from,to\na,b,2001,2005\nb,c,2002,2006\n", "", "a-b b-c", "columns 1 and 2"),
        ("u,v,start,end\n1,2,10,20\n2,3,30,40\n", "", "1-2 2-3", "columns 1 and 2"),
        ("source,from,to\ndb,a,b\nweb,b,c\n", "", "a-b b-c", "columns 2 and 3"),
        ("Start,Target,Source\n2001,a,b\n2002,b,c\n", "", "a-b b-c", "columns 3 and 2"),
        ("from to\n2 a b\n4 b c\n7 c a\n", "", "a-b a-c b-c", "columns 2 and 3"),
        ("   from to\n2  5  6\n4  6  3\n7  3  8\n", "", "3-6 3-8 5-6", "columns 2 and 3"),
        ("1 2 2020-01-01 10:00:00\n2 3 2020-01-02 11:00:00\n", "", "1-2 2-3", "ignored"),
        ("u2,m18,2020-01-01T10:00\nu3,m18,2020-01-02T10:00\n", "", "m18-u2 m18-u3", "ignored"),
        ("user,film,rating\nann,101,5\nbob,101,3\nbob,102,4\n", "", "101-ann 101-bob 102-bob", "header"),
        ("u,v,len,speed,lanes\n1,2,3.5,50,2\n2,3,4.5,30,1\n", "", "1-2 2-3", "ignored"),
        ("0\t1\n5\t2\n2\t3\n3\t5\n", "", "0-1 2-3 2-5 3-5", "pandas"),
        ("5 3\n1 2\n1 3\n2 3\n2 2\n3 3\n", "", "1-2 1-3 2-2 2-3 3-3 3-5", "say --header"),
        ("*Vertices 3\n*Arcs :1 \"a\"\n1 2\n*Arcs :2 \"b\"\n2 3\n", "", "1>2 2>3", "is merged with"),
    ]);
    assert_refused(&[
        ("from to\n2 5 6\n4 6 3\n7 3 8\n9 8 5\n", "", "number of its row"),
        ("3 1\n1 2\n2 3\n", ".graph", "--format edges"),
    ]);
}
